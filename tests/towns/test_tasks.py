from itertools import product

import numpy as np
import pytest

from caev_gym import InputError, evaluate, load_network, load_scenario, random_scenario
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.typical_trip import typical_trip_s
from tests.worlds import both_ways, line, roads, scenario, station
from tools.make_suites import text_of

KINDS = ["firm", "battery", "outlook", "waves"]


def lattice(metres, size=5):
    cells = list(product(range(size), range(size - 1)))
    along = [(size * row + column, size * row + column + 1) for row, column in cells]
    across = [(size * row + column, size * (row + 1) + column) for column, row in cells]
    return roads(both_ways([(*ends, metres, 36) for ends in along + across]))


def trip_s(task):
    return typical_trip_s(compile_scenario(task))


def test_the_typical_trip_is_the_median_over_junctions_and_stations():
    """From five junctions 50 s apart, it is 0, 50, 100, 150 and 200 s to one end, and so to the other."""
    assert trip_s(scenario(line(), stations=[station(0), station(4)])) == 100
    assert trip_s(scenario(line(), stations=[station(2)])) == 50


@pytest.mark.parametrize("seed", range(8))
def test_each_kind_has_what_is_at_stake_in_it(seed):
    task = random_scenario("brunswick", seed)
    districts = {request.district for request in task.requests}
    assert task.task == KINDS[seed % 4]
    assert task.name == f"brunswick-{task.task}-{seed}"
    assert (task.traffic.model, task.traffic.speed_spread) == ("queues", 0.45)
    assert len(districts) in ((1,) if task.task in ("firm", "battery") else (2, 3))
    assert len(task.requests) == len(districts) * (2 if task.task == "waves" else 1)
    for request in task.requests:
        if task.task in ("firm", "battery"):
            assert (request.firm_s, request.chance) == (0, 1)
        else:
            assert request.chance < 1
            assert request.deadline_s - request.firm_s < trip_s(task) / 1.5
    most_kwh = task.fleet.mobility_capacity_kwh * task.fleet.mobility_charge[1]
    assert (most_kwh < 0.2) == (task.task == "battery")


def test_a_seed_decides_the_task():
    fingerprints = [random_scenario("brunswick", seed).fingerprint for seed in (0, 0, 4)]
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]


def test_a_task_is_about_as_hard_in_a_town_five_times_the_size():
    small, large = (random_scenario(lattice(metres), 0) for metres in (150, 750))
    assert 4 < large.horizon_s / small.horizon_s < 6
    met = [
        evaluate("assignment", task, 20, bound=False).summary()["share_met"].item() for task in (small, large)
    ]
    assert 0.3 < min(met) <= max(met) < min(met) + 0.25


@pytest.mark.parametrize("seed", range(4))
def test_three_crossings_are_enough(seed):
    triangle = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 4), (2, 5)]
    task = random_scenario(roads(both_ways([(*ends, 60, 50) for ends in triangle])), seed)
    assert evaluate("greedy", task, 4, bound=False).episodes["delivered_kwh"].sum() > 0


def test_a_map_without_crossings_and_a_wrong_seed_are_refused():
    with pytest.raises(InputError, match=r"too small for a scenario. It needs 3 crossings .* and has 0"):
        random_scenario(line(), 0)
    with pytest.raises(InputError, match="A seed is a whole number"):
        random_scenario("brunswick", -1)


def test_traffic_keeps_to_the_side_that_the_map_states():
    assert [random_scenario(name, 0).traffic.drives_on for name in ("nauru", "kotka")] == ["left", "right"]


def test_a_stored_task_is_the_one_that_was_drawn(tmp_path):
    for seed in range(4):
        task = random_scenario("brunswick", seed)
        (path := tmp_path / "task.toml").write_text(text_of(task))
        stored = load_scenario(path)
        assert (stored.fingerprint, stored.task) == (task.fingerprint, task.task)


@pytest.mark.parametrize("file", ["West-Oakland.osm.bz2", "seoul_osmnx2_korean.graphml"])
def test_a_published_map_gets_tasks_that_can_be_met(samples, file):
    network = load_network(samples / "maps" / file)
    tasks = [random_scenario(network, seed) for seed in range(4)]
    delivered = [evaluate("greedy", task, 3, bound=False).episodes["delivered_kwh"].sum() for task in tasks]
    assert np.all(np.array(delivered) > 0)
