"""Time and memory per step, with ten times the links, cars, rides or vehicles."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import caev_gym
from caev_gym.maps import load
from caev_gym.simulation.compiled_scenario import COMPILED
from caev_gym.traffic.kept import MODELS
from caev_gym.traffic.queues.model import WARM_UP_STATES

from .grid import Grid
from .grid_scenario import grid_scenario
from .play import dispatch, play_episode, random_actions
from .results import Row, Section, number
from .rounds import Rounds, Run, medians

Make = Callable[[], caev_gym.Scenario]

_TOWN, _CITY = Grid(16, 16), Grid(49, 50)  # 960 and 9,602 links
_FEW, _MANY, _TRIPS_PER_HOUR = 30, 500, 4000
_RIDES, _TAXIS = 3000, 60
_SEEDS = range(4)


def _flow(grid: Grid, vehicles: int) -> Make:
    return partial(grid_scenario, grid, {"fleet.size": vehicles})


def _queues(grid: Grid, trips_per_hour: int = _TRIPS_PER_HOUR, vehicles: int = _FEW) -> Make:
    traffic = {"traffic.model": "queues", "traffic.trips_per_hour": trips_per_hour}
    return partial(grid_scenario, grid, traffic | {"fleet.size": vehicles})


def _day(rides: int = _RIDES, vehicles: int = _TAXIS) -> Make:
    return partial(caev_gym.load_scenario, "day", {"day.rides": rides, "fleet.size": vehicles})


_PAIRS = {
    "`spillback` with ten times the links": (_flow(_TOWN, _FEW), _flow(_CITY, _FEW)),
    "`spillback` with ten times the vehicles": (_flow(_TOWN, _MANY), _flow(_TOWN, 10 * _MANY)),
    "`queues` with ten times the links": (_queues(_TOWN), _queues(_CITY)),
    "`queues` with ten times the cars": (_queues(_CITY), _queues(_CITY, 10 * _TRIPS_PER_HOUR)),
    "`queues` with ten times the vehicles": tuple(_queues(_TOWN, vehicles=n) for n in (_MANY, 10 * _MANY)),
    "`day` with ten times the rides": (_day(), _day(rides=10 * _RIDES)),
    "`day` with ten times the vehicles": (_day(), _day(vehicles=10 * _TAXIS)),
    "`day` with ten times both": (_day(), _day(10 * _RIDES, 10 * _TAXIS)),
}


def scaling(run: Run) -> Section:
    rows = []
    for what, pair in _PAIRS.items():
        us = [figures["step_us"] for figures in medians(run.rounds, *map(_steps, pair))]
        mb = [_episode_memory_mb(make) for make in pair]
        small, large = (f"{number(us[side])} µs a step, {number(mb[side])} MB" for side in (0, 1))
        growth = f"{number(us[1] / us[0])} times the time, {number(mb[1] / mb[0])} times the memory"
        rows.append(Row(what, large, f"before: {small}", growth))
    return Section(
        "Scaling",
        rows,
        f"Each plays the same {len(_SEEDS)} seeds in every round, with random actions and resets included. "
        "So the warm-ups of `queues` are not timed, since it keeps them. "
        f"The traffic models run `rush-hour` on generated grids of {len(_TOWN.links)} and "
        f"{len(_CITY.links):,} links, with {_FEW} vehicles. The fleet grows from {_MANY} vehicles on the "
        f"smaller grid. `queues` has {_TRIPS_PER_HOUR:,} trips an hour, and its cars grow from that on the "
        f"larger grid. `day` grows from its own {_RIDES:,} rides and {_TAXIS} vehicles.\n\n"
        "Memory is the peak that `tracemalloc` sees during an episode, of all that was allocated since "
        "before the scenario was loaded. So it holds the map, the state and the scratch arrays, and no "
        "interpreter or library that would flatter the ratio.",
    )


def _steps(make: Make) -> Rounds:
    env = dispatch(make())
    actions = random_actions(env.action_space)
    while True:
        start_s = time.process_time()
        steps = sum(play_episode(env, actions, seed) for seed in _SEEDS)
        yield {"step_us": 1e6 * (time.process_time() - start_s) / steps}


def _episode_memory_mb(make: Make) -> float:
    for kept in (COMPILED, MODELS, WARM_UP_STATES):  # or its arrays would come from these, unseen
        kept.clear()
    load._bundled.cache_clear()
    tracemalloc.start()
    env = dispatch(make())
    actions = random_actions(env.action_space, count=1)
    gc.collect()
    tracemalloc.reset_peak()
    play_episode(env, actions)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak_bytes / 1e6
