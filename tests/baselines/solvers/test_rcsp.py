import numpy as np
import pytest

from caev_baselines import solve_rcsp
from caev_gym.errors import InputError

# Two ways from 0 to 2: a fast and thirsty link, or two slow and thrifty ones.
FORK = {
    "tail": [0, 0, 1],
    "head": [2, 1, 2],
    "time": [1, 2, 2],
    "energy": [5, 1, 1],
    "source": 0,
    "target": 2,
}
FREE = {"max_time": np.inf, "max_energy": np.inf}


def simple_paths(tail, head, node, target, seen=()):
    if node == target:
        yield []
        return
    for link in np.flatnonzero(tail == node):
        if head[link] not in (*seen, node):
            for rest in simple_paths(tail, head, head[link], target, (*seen, node)):
                yield [link, *rest]


def assert_leads(path, tail, head, source, target):
    assert [*tail[path], target] == [source, *head[path]]


@pytest.mark.parametrize(
    ("max_time", "max_energy", "links"),
    [(9, 5, [0]), (9, 4.9, [1, 2]), (4, 2, [1, 2]), (3.9, 4.9, None), (9, 1.9, None), (0.9, 9, None)],
)
def test_limits_are_inclusive_and_energy_forces_the_slower_way(max_time, max_energy, links):
    path = solve_rcsp(**FORK, max_time=max_time, max_energy=max_energy)
    assert (None if path is None else path.tolist()) == links


def test_matches_enumeration_on_small_graphs():
    rng = np.random.default_rng(0)
    detours = refusals = 0
    for _ in range(600):
        tail, head = rng.integers(7, size=(2, 22))  # with parallel links, loops and free links
        time, energy = rng.integers(10, size=(2, 22))
        max_time, max_energy = rng.integers(5, 30), rng.integers(3, 16)
        paths = list(simple_paths(tail, head, 0, 6))
        times = [time[p].sum() for p in paths if time[p].sum() <= max_time and energy[p].sum() <= max_energy]
        path = solve_rcsp(tail, head, time, energy, 0, 6, max_time, max_energy)
        if not times:
            assert path is None
            refusals += 1
            continue
        assert_leads(path, tail, head, 0, 6)
        assert time[path].sum() == min(times)
        assert energy[path].sum() <= max_energy
        detours += min(times) > min(time[p].sum() for p in paths)
    assert detours > 30
    assert refusals > 30


@pytest.mark.parametrize(
    ("instance", "optimum"), [(1, 131), (2, 131), (3, 2), (4, 2), (9, 420), (10, 420), (11, 6), (12, 6)]
)
def test_finds_the_optima_of_beasley_and_christofides(samples, instance, optimum):
    text = (samples / "rcsp" / f"rcsp{instance}.txt").read_text()
    nodes, _, _, _, limit, *rest = map(int, text.split())
    tail, head, cost, use = np.reshape(rest[nodes:], (-1, 4)).T
    path = solve_rcsp(tail, head, cost, use, 1, nodes, np.inf, limit)
    assert_leads(path, tail, head, 1, nodes)
    assert cost[path].sum() == optimum
    assert use[path].sum() <= limit


def test_source_at_the_target_needs_no_links():
    assert solve_rcsp([], [], [], [], 0, 0, 0, 0).tolist() == []


@pytest.mark.parametrize("change", [{"source": 2, "target": 0}, {"target": 7}, {"time": [np.inf, np.inf, 1]}])
def test_unreachable_target_has_no_path(change):
    assert solve_rcsp(**FORK | FREE | change) is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [1, 2]}, "one entry per link"),
        ({"time": [1, -2, 2]}, "link 1"),
        ({"energy": [1, 1, np.nan]}, "link 2"),
        ({"tail": [0, -1, 1]}, "link 1"),
        ({"tail": [0, 0.5, 1]}, "tail must be a flat list of whole numbers"),
        ({"head": [[2], [1, 2]]}, "head must be a flat list"),
        ({"head": [2, 1, 25_000_000_000]}, "Number the nodes from 0"),
        ({"source": -1}, "source"),
        ({"target": "2"}, "target"),
        ({"max_time": np.nan}, "max_time"),
        ({"max_energy": None}, "max_energy"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_rcsp(**FORK | FREE | change)
