import itertools
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.bound import program
from caev_gym.bound.legs import Legs
from caev_gym.envs.single import simulation_of
from caev_gym.routing.time_dependent import exit_time
from tests.worlds import DISPATCH, finish, fork, random_roads, request, scenario, station, vehicle

ROLLING, DRAG = 0.076, 1.35e-4


def least_kwh(km, seconds):
    return km * (ROLLING + DRAG * km / (seconds / 3600))


def bound_and_oracle(world, seed=0):
    [row] = caev_gym.evaluate(["oracle"], world, [seed]).episodes.to_dict("records")
    assert row["error"] == ""
    return row["bound"], row["score"]


@pytest.mark.parametrize(
    ("settings", "best"),
    [
        pytest.param({}, 10 - 1 - least_kwh(1, 180), id="crawls to arrive at the deadline"),
        pytest.param({"requests": [request(deadline_s=99)]}, -10, id="cannot be in time"),
        pytest.param({"requests": [request(deadline_s=101)]}, 9 - least_kwh(1, 101), id="just in time"),
        pytest.param({"requests": [request(0.0)]}, 0, id="nothing is asked"),
        pytest.param({"vehicles": [vehicle(2)]}, 9, id="is already there"),
        pytest.param({"vehicles": [vehicle(0, mobility_kwh=0.078)]}, -10, id="lacks the energy"),
        pytest.param({"vehicles": [vehicle(0, mobility_kwh=0.079)]}, 9 - least_kwh(1, 180), id="only slowly"),
        pytest.param({"vehicles": [vehicle(0, free_s=60)]}, 9 - least_kwh(1, 108), id="leaves at a step"),
        pytest.param({"vehicles": [vehicle(0, free_s=73)]}, -10, id="its next step is too late"),
        pytest.param({"vehicles": [vehicle(0, free_s=9, trip_kwh=29.95)]}, -10, id="its trip drains it"),
        pytest.param(
            {"vehicles": [vehicle(2, booked_s=540)], "stations": [station(2, power_kw=50)]},
            5 - 1 - 10,
            id="a booking cuts its offer",
        ),
        pytest.param(
            {"vehicles": [vehicle(2, 6.0), vehicle(2, 7.0)], "stations": [station(2, plugs=1)]},
            7 - 1 - 10,
            id="one plug",
        ),
        pytest.param({"score": {"dispatched": 25}}, -10, id="a call-out costs more than a miss"),
        pytest.param(
            {"network": fork(), "stations": [station(3)], "requests": [request(deadline_s=126)]},
            9 - least_kwh(1.2, 126),
            id="takes the short way",
        ),
        pytest.param(
            {"network": fork(), "stations": [station(3)], "requests": [request(deadline_s=108)]},
            9 - least_kwh(2, 108),
            id="needs the fast way",
        ),
        pytest.param(
            {
                "stations": [station(2), station(4, "b")],
                "requests": [request(4.0, window_s=18), request(6.0, 360, "b")],
            },
            9 - least_kwh(1, 180) - least_kwh(1, 162),
            id="serves a second request with what is left",
        ),
        pytest.param(
            {"requests": [request(4.0, 18, window_s=9), request(10.0, 180, firm_s=27)]},
            -10 + 9 - least_kwh(1, 180),
            id="drives on through an earlier deadline",
        ),
    ],
)
def test_bound_and_oracle_match_a_hand_calculation(settings, best):
    bound, oracle = bound_and_oracle(scenario(**settings))
    assert oracle <= bound
    assert (bound, oracle) == pytest.approx((best, best), abs=2e-3)


def test_the_last_tenth_of_a_metre_is_free_for_the_bound_too():
    world = scenario(
        vehicles=[vehicle(1)], requests=[request(deadline_s=50)], **{"fleet.top_speed_kmh": 35.995}
    )
    env = gym.make(DISPATCH, scenario=world)
    env.reset(seed=0)
    info = finish(env, [1])[1]
    assert info["is_success"]  # though it covers only 499.93 of 500 m
    assert info["score"] <= caev_gym.upper_bound(world, 0).score


def generated(seed, vehicles=5, requests=4, ample=False, model="spillback"):
    """Requests that follow one another closely, small batteries, customers, and odd clocks and weights."""
    rng = np.random.default_rng(seed)
    tick_s = float(rng.choice([0.5, 1.0, 3.0] if model == "spillback" else [1.0]))
    free_from_s, listed = {"a": 0.0, "b": 0.0}, []
    for district in rng.choice(["a", "b"], requests).tolist():
        firm_s = free_from_s[district] + 3.0 * rng.integers(10)
        deadline_s, window_s = firm_s + 3.0 * rng.integers(1, 40), 3.0 * rng.integers(2, 15)
        listed.append(request(rng.uniform(2, 25), deadline_s, district, firm_s=firm_s, window_s=window_s))
        free_from_s[district] = deadline_s + window_s
    return scenario(
        random_roads(seed),
        [
            vehicle(
                rng.integers(8),
                rng.uniform(1, 20),
                30.0 if ample else rng.choice([rng.uniform(0, 0.1), 30.0]),
                free_s=rng.choice([0.0, rng.uniform(0, 80)]),
                booked_s=rng.choice([1e4, rng.uniform(50, 300)]),
            )
            for _ in range(vehicles)
        ],
        [
            station(rng.integers(8), district, plugs=rng.integers(1, 3), power_kw=rng.uniform(500, 3000))
            for district in "aab"
        ],
        listed,
        {"model": model, "trips_per_hour": 1500, "warm_up_s": 60, "incidents": {"per_hour": 60}},
        tick_s=tick_s,
        step_s=18.0 if ample else float(rng.choice([3, 18])),
        score={"mobility": 0.0} if ample else {name: rng.uniform(0, 5) for name in ("mobility", "missed")},
    )


each_model = pytest.mark.parametrize("model", ["spillback", "queues"])


@each_model
@pytest.mark.parametrize("seed", range(25))
def test_no_policy_passes_the_bound(seed, model, monkeypatch):
    monkeypatch.setattr(program, "_MOST_INTEGER_VISITS", 1000 * (seed % 2))
    policies = ["oracle", "assignment", "nearest", "send-all", "random", "rcsp-mpc"]
    episodes = caev_gym.evaluate(policies, generated(seed, model=model), [seed]).episodes
    assert (episodes["score"] <= episodes["bound"]).all()
    score, bound, gap = episodes.loc[0, ["score", "bound", "bound_gap"]]
    assert score == pytest.approx(bound - gap * max(abs(bound), 1), abs=1e-9)  # the plan can be driven


def driven_score(bound):
    return bound.score - bound.gap * max(abs(bound.score), 1)


@pytest.mark.parametrize("seed", [14, 53, 89, 123])
def test_gap_is_what_oracle_loses_where_an_earlier_deadline_cancels_its_order(seed):
    world = generated(seed, vehicles=3 + seed % 5, requests=3 + seed % 4)
    score = caev_gym.run_episode("oracle", world, seed).info["score"]
    assert driven_score(caev_gym.upper_bound(world, seed)) == pytest.approx(score, abs=1e-9)


def test_a_trip_that_a_cancelled_order_makes_late_is_left_out_of_the_plan():
    # The 1 km takes 100 s. The order lapses at 39 s, and the vehicle waits at a junction from 50 s to 54 s.
    world = scenario(requests=[request(4.0, 39, window_s=3), request(10.0, 101, firm_s=42)])
    bound = caev_gym.upper_bound(world, 0)
    assert bound.plan == ()
    assert driven_score(bound) == pytest.approx(-20)


def test_a_bound_too_large_for_memory_is_refused_before_it_is_built():
    requests = [request(1.0, 36 * index + 18, firm_s=36 * index, window_s=9) for index in range(1000)]
    world = scenario(stations=[station(2)] * 40, requests=requests)
    with pytest.raises(caev_gym.InputError, match=r"The bound on this scenario would take .*--no-bound"):
        caev_gym.upper_bound(world, 0)


def best_by_enumeration(world, seed):
    """Every way to give each vehicle a station, or none, for each request in turn, in the real simulator."""
    env = gym.make(DISPATCH, scenario=world).unwrapped
    turns = sorted(world.requests, key=lambda each: each.deadline_s)
    choices = [
        [0, *(index + 1 for index, each in enumerate(world.stations) if each.district == turn.district)]
        for turn in turns
    ]
    best = -np.inf
    for plans in itertools.product(itertools.product(*choices), repeat=world.fleet.size):
        obs, is_over = env.reset(seed=seed)[0], False
        while not is_over:
            ahead = [obs["time_s"][0] < turn.deadline_s for turn in turns]
            orders = [next(filter(None, itertools.compress(plan, ahead)), 0) for plan in plans]
            obs, _, is_over, _, info = env.step(orders)
        best = max(best, info["score"])
    return best


@pytest.mark.parametrize("seed", range(8))
def test_bound_of_one_request_agrees_with_enumeration(seed):
    world = generated(seed, vehicles=4, requests=1, ample=True)
    assert caev_gym.upper_bound(world, seed).score == pytest.approx(
        best_by_enumeration(world, seed), abs=0.02
    )


@pytest.mark.parametrize("seed", range(5))
def test_enumeration_over_several_requests_stays_under_the_bound(seed):
    world = generated(seed, vehicles=2, requests=3, ample=True)
    assert best_by_enumeration(world, seed) <= caev_gym.upper_bound(world, seed).score


def exit_s(future, link, distance_km, entered_s):
    (speeds_kmh, released_s), tick_s = future
    crossed_s = exit_time(speeds_kmh, tick_s, link, distance_km, entered_s, False)
    if len(released_s) == 0:
        return crossed_s
    ticks = [tick for tick in range(int(crossed_s), len(released_s)) if entered_s <= released_s[tick, link]]
    return max(crossed_s, ticks[0] + 1e-9) if ticks else len(released_s) + 1.0


@each_model
def test_shortest_timely_routes_agree_with_trying_every_path(model):
    import networkx as nx

    found = 0
    for seed in range(6):
        world = generated(seed, ample=True, model=model)
        network, env = world.network, gym.make(DISPATCH, scenario=world)
        env.reset(seed=seed)
        legs = Legs(simulation_of(env))
        graph = nx.MultiDiGraph(
            zip(network.tail.tolist(), network.head.tolist(), itertools.count(), itertools.repeat({}))
        )
        for (origin, node), (stop, index) in itertools.product(
            enumerate(simulation_of(env).world.vehicles["node"]), enumerate(legs.stop_station)
        ):
            timely_km = []
            for path in nx.all_simple_edge_paths(graph, node, world.places.stations[index]):
                links, now_s = [link for *_, link in path], legs.leave_s[origin]
                for link in links:
                    now_s = exit_s(legs.future, link, network.length_km[link] - 1e-4, now_s)
                if now_s <= legs.deadline_s[stop] and legs.leave_s[origin] < legs.deadline_s[stop]:
                    timely_km.append(network.length_km[links].sum())
            assert np.isfinite(legs.problem.leg_kwh[origin, stop]) == bool(timely_km)
            if timely_km:
                assert network.length_km[legs.route(origin, stop)].sum() == pytest.approx(min(timely_km))
                found += 1
    assert found > 50


@pytest.mark.parametrize(
    ("name", "least_share"),
    [
        ("paper", 0.98),
        ("scarce-plugs", 0.98),
        ("rush-hour", 0.98),
        ("short-notice", 0.98),
        ("low-battery", 0.95),
        ("districts", 0.95),
    ],
)
def test_oracle_comes_near_the_bound_and_scores_what_its_plan_says(name, least_share):
    episodes = caev_gym.evaluate(["oracle"], name, range(6)).episodes
    assert least_share <= episodes["score"].sum() / episodes["bound"].sum() <= 1
    planned = episodes["bound"] - episodes["bound_gap"] * episodes["bound"].abs().clip(lower=1)
    assert episodes["score"].tolist() == pytest.approx(planned.tolist(), abs=0.01)


def test_oracle_and_bound_share_one_solve():
    assert caev_gym.upper_bound("paper", 3) is caev_gym.upper_bound(caev_gym.load_scenario("paper"), 3)
    assert caev_gym.upper_bound("paper", 3) != caev_gym.upper_bound("paper", 4)


@pytest.mark.skipif(sys.platform == "win32", reason="it calls the C library by its POSIX name")
def test_only_the_solver_s_lines_are_kept_off_standard_output():
    code = (
        "import ctypes\n"
        "from caev_gym.bound.solver import without_highs_output\n"
        "with without_highs_output():\n"
        "    ctypes.CDLL(None).puts(b'HighsMipSolverData::transformNewIntegerFeasibleSolution run();')\n"
        "    print('mine', flush=True)\n"
        "print('after')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "mine\nafter\n"


def test_a_search_for_routes_that_runs_out_of_room_begins_again(monkeypatch):
    monkeypatch.setattr("caev_gym.bound.routes._LABELS_PER_LINK", 0.0)
    assert bound_and_oracle(scenario())[1] == pytest.approx(10 - 1 - least_kwh(1, 180), abs=1e-3)


@pytest.mark.parametrize(
    ("missed", "seed", "drivable"),
    [(400, 1_234_000_000, 155), (10, 1_000_000_001, 122), (400, 58, -600), (10_000, 1_000_000_001, 122)],
)
def test_oracle_meets_the_requests_that_can_be_met_whatever_a_miss_costs(missed, seed, drivable):
    bound, oracle = bound_and_oracle(caev_gym.load_scenario("districts-v2", {"score.missed": missed}), seed)
    assert drivable <= oracle <= bound
    assert bound - oracle < missed


@pytest.mark.parametrize(
    ("settings", "beyond_kwh"),
    [
        pytest.param({}, [0], id="in reach"),
        pytest.param({"requests": [request(deadline_s=99)]}, [10], id="too far"),
        pytest.param({"vehicles": [vehicle(0, mobility_kwh=0.078)]}, [10], id="lacks the energy"),
        pytest.param(
            {"vehicles": [vehicle(2, 6.0), vehicle(2, 7.0)], "stations": [station(2, plugs=1)]},
            [3],
            id="plugs",
        ),
        pytest.param(
            {
                "stations": [station(2), station(2, "b")],
                "requests": [request(12.0, 360), request(10.0, 180, "b")],
            },
            [2, 0],
            id="each request alone, in the scenario's order",
        ),
    ],
)
def test_energy_beyond_reach_matches_a_hand_calculation(settings, beyond_kwh):
    assert caev_gym.upper_bound(scenario(**settings), 0)._beyond_reach_kwh == pytest.approx(beyond_kwh)
