import hashlib
from collections import Counter
from functools import cache
from itertools import combinations

import pytest

from caev_gym import InputError, load_scenario, load_suite
from caev_gym.scenario.suites import SUITES, load_scenarios

suite = cache(load_suite)


@pytest.mark.parametrize(
    ("name", "towns", "digest"),
    [
        ("towns-train", {"monaco": 24, "denver": 24, "nauru": 24, "coquimbo": 8}, "004051799f55ceaa"),
        ("towns-validation", {"kotka": 8, "brunswick": 8}, "9fc858e77374a629"),
        ("towns-test", {"berlin": 8, "helsinki": 8, "manhattan": 8}, "c6d2af9186d73dce"),
    ],
)
def test_a_suite_never_changes_and_has_each_kind_equally_often(name, towns, digest):
    tasks = suite(name)
    kinds = ["firm", "battery", "outlook", "waves"]
    expected = {(town, kind): count / 4 for town, count in towns.items() for kind in kinds}
    assert Counter((task.network.name, task.task) for task in tasks) == expected
    assert hashlib.sha256("".join(task.fingerprint for task in tasks).encode()).hexdigest()[:16] == digest


def test_no_junction_is_in_two_suites_or_even_near_one_of_another():
    def squares(name):
        maps = {task.network for task in suite(name)}
        return {
            (round(lat), round(lon)) for each in maps for lat, lon in zip(each.lat, each.lon, strict=True)
        }

    for first, second in combinations(SUITES, 2):
        assert not squares(first) & squares(second)


def test_a_task_loads_by_its_own_name():
    task = suite("towns-test")[0]
    assert load_scenario(task.name).fingerprint == task.fingerprint
    assert len({task.name for name in SUITES for task in suite(name)}) == 120


def test_a_suite_stands_for_its_scenarios_in_a_list():
    names = [scenario.name for scenario in load_scenarios(["paper", "towns-validation"])]
    assert names == ["paper", *(task.name for task in suite("towns-validation"))]


def test_wrong_names_are_told_apart():
    with pytest.raises(InputError, match=r"no suite 'town-test'. Did you mean 'towns-test'"):
        load_suite("town-test")
    with pytest.raises(InputError, match=r"towns-test is a suite, .* such as its berlin-battery-1"):
        load_scenario("towns-test")
