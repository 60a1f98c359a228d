import numpy as np
import pytest

from caev_baselines import RcspMpc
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


def played(world, controller=RcspMpc, **options):
    """The last info, with the times and vehicles of the plans."""
    env, _ = ready("rcsp-mpc", world)
    policy = controller(env, **options)
    *_, (_, _, info) = steps(env, policy)
    return info | {"plans": [(event["time_s"], event["vehicle"]) for event in policy.diagnostics()["events"]]}


@pytest.mark.parametrize(
    ("speed_limit", "speeds_kmh"),
    [("frozen", [18, 18]), ("per-link", [18, 72]), ("live", [18, 36]), ("none", [130, 130])],
)
def test_each_reading_of_the_speed_limit(speed_limit, speeds_kmh):
    network = roads([(0, 1, 100, 18), (1, 2, 2000, 72), (2, 0, 100, 18)])
    env, _ = ready("rcsp-mpc", scenario(network, requests=[request(10, 162)]))
    policy = RcspMpc(env, speed_limit=speed_limit)
    obs, _ = env.reset(seed=0)
    commands = []
    for _ in range(3):
        action, _ = policy.predict(obs)
        commands.append(130 * action["speed"][0])
        obs = env.step(action)[0]
        obs["link_speed_kmh"][link(network, 1, 2)] = 36  # a jam that the plan did not see
    assert commands[::2] == pytest.approx(speeds_kmh, rel=1e-5)


def test_filter_ranks_by_free_flow_or_by_measured_times():
    env, _ = ready("rcsp-mpc", scenario(vehicles=[vehicle(1), vehicle(4)]))
    obs, _ = env.reset(seed=0)
    obs["link_speed_kmh"][link(line(), 1, 2)] = 12  # 150 s, where the further vehicle needs 100 s
    for choose_by, orders in [("free-flow", [1, 0]), ("measured", [0, 1])]:
        assert RcspMpc(env, choose_by=choose_by).predict(obs)[0]["station"].tolist() == orders


def test_planner_routes_by_measured_or_by_free_flow_times():
    env, _ = ready("rcsp-mpc", scenario(fork(), stations=[station(3)]))
    obs, _ = env.reset(seed=0)
    obs["link_speed_kmh"][link(fork(), 0, 1)] = 5
    for route_by, through in [("measured", 2), ("free-flow", 1)]:
        assert RcspMpc(env, route_by=route_by).predict(obs)[0]["route"][0, 0] == link(fork(), 0, through)


@pytest.mark.parametrize(("reserve", "sent"), [(0, 1), (0.01, 2), (1, 2), (1.01, 3)])
def test_a_reserve_covers_a_share_more_than_the_request(reserve, sent):
    assert played(scenario(vehicles=[vehicle(1)] * 4), reserve=reserve)["dispatched"] == sent


def test_a_lead_starts_on_the_outlook_and_sends_nobody_twice():
    # The kilometre takes 100 s, and the request is firm 72 s before its deadline.
    world = scenario(vehicles=[vehicle(0), vehicle(4)], requests=[request(10, 180, firm_s=108)])
    assert played(world)["delivered_kwh"] == 0
    for lead_s, first_s in [(54, 54), (108, 0)]:  # the second is at its plug when the request is firm
        early = played(world, lead_s=lead_s)
        assert (early["plans"][0], early["dispatched"], early["delivered_kwh"]) == ((first_s, 0), 1, 10)


def test_a_lead_waits_for_an_earlier_request_of_the_district():
    requests = [request(10, 54, window_s=18), request(10, 252, firm_s=216)]
    early = played(scenario(vehicles=[vehicle(2), vehicle(0)], requests=requests), lead_s=300, reserve=1)
    assert [time_s for time_s, _ in early["plans"]][:2] == [0, 54]


def test_a_subclass_replaces_the_filter_alone():
    class Everyone(RcspMpc):
        def choose(self, obs, request, trip_s):
            assert trip_s.tolist() == pytest.approx([100, 50, np.inf], rel=1e-5)
            return range(3)

    world = scenario(
        vehicles=[vehicle(0), vehicle(1), vehicle(1, booked_s=200)], stations=[station(2, power_kw=50)]
    )
    assert played(world, Everyone)["plans"] == [(0, 0), (0, 1)]


@pytest.mark.parametrize("answer", [[True], [1], [-1], [0.0], None])
def test_a_filter_that_returns_no_indices_is_told_so(answer):
    class Wrong(RcspMpc):
        def choose(self, obs, request, trip_s):
            return answer

    with pytest.raises(InputError, match="must return indices of vehicles"):
        played(scenario(), Wrong)


@pytest.mark.parametrize(
    "settings",
    [
        {"plan_every_s": 0},
        {"planning_kwh_per_km": np.nan},
        {"speed_limit": "None"},
        {"choose_by": 1},
        {"reserve": True},
        {"lead_s": "60"},
    ],
)
def test_bad_setting_is_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RcspMpc(ready("rcsp-mpc", scenario())[0], **settings)
