import numpy as np
import pytest

from caev_baselines.rcsp_mpc import RcspMpc
from caev_gym import InputError
from tests.baselines.playing import play, ready, steps
from tests.worlds import fork, line, link, request, roads, scenario, station, vehicle


@pytest.mark.parametrize(("mobility_kwh", "through"), [(0.25, 1), (0.23, 2), (0.14, None)])
def test_planner_takes_the_fastest_way_that_its_energy_allows(mobility_kwh, through):
    # At 0.12 kWh/km the fast way takes 0.24 kWh and the short one 0.144.
    result = play("rcsp-mpc", scenario(fork(), [vehicle(0, mobility_kwh=mobility_kwh)], [station(3)]))
    routes = [[link(fork(), 0, through), link(fork(), through, 3)]] if through else []
    assert [event["route"] for event in result["events"]] == routes
    assert result["on_time"] == len(routes)


def test_plans_come_at_the_period_from_the_step_when_the_request_is_firm():
    env, _ = ready(
        "rcsp-mpc", scenario(line(8), stations=[station(8)], requests=[request(10, 600, firm_s=30)])
    )
    for settings, times_s in [({}, [36, 216, 396]), ({"plan_every_s": 270}, [36, 306])]:
        policy = RcspMpc(env, **settings)
        list(steps(env, policy))
        assert [event["time_s"] for event in policy.diagnostics()["events"]] == times_s
        assert policy.diagnostics()["reroutes"] == 0


def test_speed_limit_is_held_until_the_next_plan_unless_it_is_read_live():
    # 100 m at 18 km/h, then 2 km at 72 km/h: 420 s at the first link's speed, and 120 s at each link's own.
    network = roads([(0, 1, 100, 18), (1, 2, 2000, 72), (2, 0, 100, 18)])
    world = scenario(network, requests=[request(10, 162)])
    held, live = play("rcsp-mpc", world), play("rcsp-mpc-live", world)
    assert (held["late"], held["no_speeds"]) == (1, 9)
    assert (live["on_time"], live["no_speeds"]) == (1, 2)


def test_mpc_slows_down_to_arrive_on_its_energy():
    # The kilometre takes 0.0809 kWh at the road's 36 km/h.
    env, _ = ready("rcsp-mpc", scenario(vehicles=[vehicle(0, mobility_kwh=0.08)]))
    episode = list(steps(env, RcspMpc(env, planning_kwh_per_km=0.076)))
    assert 0 < episode[4][1]["speed"][0] * 130 < 30
    assert (episode[-1][2]["delivered_kwh"], episode[-1][2]["stranded"]) == (10, 0)


def test_parked_vehicle_with_no_path_in_time_waits_and_is_counted():
    # In time at free flow, but not while the roads are nine-tenths full.
    result = play("rcsp-mpc", scenario(traffic={"initial_occupancy": 0.9, "entries": []}))
    assert (result["no_path"], result["dispatched"]) == (1, 0)


def test_each_request_gets_its_own_vehicles():
    requests = [request(10), request(10, 360, "b")]
    result = play(
        "rcsp-mpc", scenario(None, [vehicle(2), vehicle(0)], [station(2), station(3, "b")], requests)
    )
    assert [(event["vehicle"], event["station"]) for event in result["events"]] == [(0, 0), (1, 1)]
    assert result["delivered_kwh"] == 20


def test_paper_case_is_on_time_and_reroutes():
    env, policy = ready("rcsp-mpc", "paper")
    results = [list(steps(env, policy, seed))[-1][2] | policy.diagnostics() for seed in range(40)]
    total = {
        key: sum(result[key] for result in results) for key in ("on_time", "late", "is_success", "reroutes")
    }
    assert total["on_time"] >= 0.99 * (total["on_time"] + total["late"])
    assert total["is_success"] >= 0.95 * len(results)
    assert total["reroutes"] > 0


@pytest.mark.parametrize("settings", [{"plan_every_s": 0}, {"planning_kwh_per_km": np.nan}])
def test_bad_setting_is_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RcspMpc(ready("rcsp-mpc", scenario())[0], **settings)
