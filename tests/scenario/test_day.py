import gymnasium as gym
import pytest

import caev_gym
from caev_gym import InputError, load_scenario
from tests.worlds import DAY, DISPATCH, SEQUENTIAL, day


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fleet.size": 5001}, "too many vehicles in a day"),
        ({"day.rides": 500_001}, "too many rides in a day"),
        ({"day.zones": 401}, "too many zones"),
        ({"stations": [{"district": "a", "at": 2, "power_kw": 9}] * 201}, "too many stations in a day"),
        ({"day.hours": 25}, "day.hours"),
        ({"day.rides": None}, "give the number of `rides`"),
        ({"day.rides_by_hour": [1, 2]}, "24 hours from midnight, not 2"),
        ({"day.traffic_by_hour": 0}, "one must be above 0"),
        ({"day.trips": "trips.csv"}, 'write it as { file = "trips.csv" }'),
        ({"step_s": 18}, "whole minutes"),
        ({"requests.0.deadline_s": 400}, "on steps of 300 s"),
        ({"requests.0.window_s": 7000}, "its window ends at 7300 s"),
        ({"stations.0.power_kw": None}, "since vehicles charge there"),
        ({"traffic.model": "sumo"}, "in 'queues', not in 'sumo'"),
        ({"score.missed": 5}, "Set day.prices"),
        ({"fleet.vehicles.0.free_s": 60}, "its own riders"),
        ({"requests.0.notice_s": 600}, "longer than deadline_s"),
        ({"requests.0.notice_s": 300, "requests.0.firm_s": 300}, "firm_s or notice_s"),
    ],
)
def test_a_wrong_day_is_refused_by_name(overrides, message):
    with pytest.raises(InputError, match=message):
        day(**overrides)


def test_a_day_and_the_other_scenarios_each_keep_to_their_environments():
    for env_id in (DISPATCH, SEQUENTIAL):
        with pytest.raises(InputError, match="only caev_gym/Day-v0 plays"):
            gym.make(env_id, scenario=day())
    with pytest.raises(InputError, match=r"needs a scenario with a \[day\] table"):
        gym.make(DAY, scenario="paper")
    with pytest.raises(InputError, match=r"assignment plays .* such as day-rule"):
        caev_gym.evaluate("assignment", day(), 1)
    with pytest.raises(InputError, match="no working day"):
        caev_gym.run_episode("day-rule", "paper")
    with pytest.raises(InputError, match="no bound"):
        caev_gym.upper_bound(day(), 0)


def test_notice_and_the_battery_split_can_be_set_again_and_again():
    first = load_scenario("paper", {"fleet.grid_share": 0.5, "requests.0": {"deadline_s": 900}})
    assert (first.fleet.grid_capacity_kwh, first.fleet.mobility_capacity_kwh) == (41, 41)
    assert load_scenario(first, {"fleet.grid_share": 0.25}).fleet.grid_capacity_kwh == 20.5
    noticed = day(**{"requests.0.notice_s": 300, "requests.0.deadline_s": 900})
    assert noticed.requests[0].firm_s == 600
    assert caev_gym.Scenario.model_validate(noticed.model_dump() | {"map": noticed.map}) == noticed
    assert load_scenario(noticed, {"requests.0.notice_s": 600}).requests[0].firm_s == 300


def test_a_split_battery_keeps_its_size_through_later_changes():
    """The mobility part has its default of 62 kWh, so the battery has 100."""
    split = day(**{"fleet.grid_capacity_kwh": 38, "fleet.grid_share": 0.5})
    for fleet in (load_scenario(split, {"step_s": 60}).fleet, split.fleet.model_copy(update={"size": 1})):
        assert (fleet.mobility_capacity_kwh, fleet.grid_capacity_kwh) == (50, 50)
    unsplit = load_scenario(split, {"fleet.grid_share": None}).fleet
    assert (unsplit.mobility_capacity_kwh, unsplit.grid_capacity_kwh) == (62, 38)


def test_an_outlook_stays_at_its_mean_until_it_is_revised():
    asked = {"energy_kwh": [10, 30], "chance": 0.5, "deadline_s": 3600, "notice_s": 600, "outlook_s": 900}
    env = gym.make(DAY, scenario=day(**{"requests.0": asked}))
    outlooks = [
        env.reset(seed=0)[0]["request_kwh"][0],
        *(env.step([0])[0]["request_kwh"][0] for _ in range(12)),
    ]
    assert outlooks[:8] == [10] * 8  # up to 2,100 s
    assert len(set(outlooks[7:10])) == 3
    assert len(set(outlooks[10:])) == 1
