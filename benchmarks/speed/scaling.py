"""Time and memory per step, with ten times the links or ten times the vehicles."""

import gc
import tracemalloc

from .grid import Grid
from .grid_scenario import grid_scenario
from .play import dispatch, play_episode, random_actions, stepping
from .results import Row, Section, number
from .rounds import Run, medians

Size = tuple[Grid, int]  # the roads, and the vehicles

_TOWN, _CITY = Grid(16, 16), Grid(49, 50)  # 960 and 9,602 links
_FEW, _MANY = 30, 500
_PAIRS = {
    "links": ((_TOWN, _FEW), (_CITY, _FEW)),
    "vehicles": ((_TOWN, _MANY), (_TOWN, 10 * _MANY)),
}


def scaling(run: Run) -> Section:
    warm = dispatch(grid_scenario(Grid(4, 4), {}))  # loads the code, which must not count as memory
    play_episode(warm, random_actions(warm.action_space))
    rows = []
    for what, sizes in _PAIRS.items():
        memory_mb = [_episode_memory_mb(size) for size in sizes]
        envs = [dispatch(grid_scenario(grid, {"fleet.size": vehicles})) for grid, vehicles in sizes]
        rates = medians(run.rounds, stepping(envs[0], 1500), stepping(envs[1], 150))
        step_us = [1e6 / figures["steps_per_s"] for figures in rates]
        for measure, unit, (small, large) in [("Time per step", "µs", step_us), ("Memory", "MB", memory_mb)]:
            cells = f"{number(large)} {unit}", f"a tenth of them: {number(small)} {unit}"
            growth = f"{number(large / small)} times as much"
            rows.append(Row(f"{measure} with ten times the {what}", *cells, growth))
    return Section(
        "Scaling",
        rows,
        "`rush-hour` runs on generated grids, with random actions and resets included: "
        f"{len(_TOWN.links)} and "
        f"{len(_CITY.links):,} links with {_FEW} vehicles, then {_MANY} and {10 * _MANY:,} vehicles on the "
        "smaller grid. Memory is the peak that `tracemalloc` sees during an episode, of all that was "
        "allocated since before the map was made. So it holds the map, the state and the scratch arrays, "
        "and no interpreter or library that would flatter the ratio.",
    )


def _episode_memory_mb(size: Size) -> float:
    """The scenario must be new to this process, or its arrays would come from the cache, unseen."""
    grid, vehicles = size
    tracemalloc.start()
    env = dispatch(grid_scenario(grid, {"fleet.size": vehicles}))
    actions = random_actions(env.action_space, count=1)
    gc.collect()
    tracemalloc.reset_peak()
    play_episode(env, actions)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak_bytes / 1e6
