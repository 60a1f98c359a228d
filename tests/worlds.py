"""Maps and scenarios that fit in the head."""

import gymnasium as gym
import networkx as nx
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

import caev_gym
from caev_gym.envs.single import simulation_of

DISPATCH, DRIVE, SEQUENTIAL = "caev_gym/Dispatch-v0", "caev_gym/Drive-v0", "caev_gym/Sequential-v0"
DAY = "caev_gym/Day-v0"
SEQUENTIAL_V1 = "caev_gym/Sequential-v1"
MONACO = ["paper", "scarce-plugs", "rush-hour", "low-battery", "short-notice", "districts"]
MONACO += ["congestion", "short-notice-v2", "districts-v2"]
EMPTY_ROADS = {"initial_occupancy": 0.0, "entries": []}


def roads(links, signals=()):
    """A network of (tail, head, metres, km/h) links, with junction n at index n."""
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for node in sorted({node for link in links for node in link[:2]}):
        graph.add_node(node, x=9 + 0.003 * node, y=44 + 0.002 * (node % 3))
    for node in signals:
        graph.nodes[node]["highway"] = "traffic_signals"
    for tail, head, metres, kmh in links:
        graph.add_edge(
            tail, head, length=metres, maxspeed=str(kmh), highway="primary", oneway=True, lanes="1"
        )
    return caev_gym.load_network(graph)


def both_ways(links):
    return [link for a, b, *rest in links for link in [(a, b, *rest), (b, a, *rest)]]


def line(links=4, metres=500, kmh=36):
    """0 – 1 – 2 – 3 – 4. A link takes 50 s."""
    return roads(both_ways([(node, node + 1, metres, kmh) for node in range(links)]))


def fork():
    """From 0 to 3: 2 km in 100 s through 1, or 1.2 km in 120 s through 2."""
    return roads(both_ways([(0, 1, 1000, 72), (1, 3, 1000, 72), (0, 2, 600, 36), (2, 3, 600, 36)]))


def random_roads(seed, nodes=8):
    """A one-way ring with chords, some of them parallel, two dead ends, a way out, and signals."""
    rng = np.random.default_rng(seed)
    pairs = [(node, (node + 1) % nodes) for node in range(nodes)]
    pairs += [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(nodes)]
    pairs += [*both_ways([(0, nodes), (nodes // 2, nodes + 1)]), (1, nodes + 2)]
    links = [(*pair, float(rng.uniform(4, 400)), int(rng.choice([20, 30, 50, 90]))) for pair in pairs]
    return roads(links, signals=rng.choice(nodes, 2).tolist())


def link(network, tail, head):
    return int(np.flatnonzero((network.tail == tail) & (network.head == head))[0])


def vehicle(at, grid_kwh=10.0, mobility_kwh=30.0, **more):
    return {"at": at, "mobility_kwh": mobility_kwh, "grid_kwh": grid_kwh, **more}


def station(at, district="a", **more):
    return {"at": at, "district": district, **more}


def request(energy_kwh=10.0, deadline_s=180, district="a", **more):
    return {"district": district, "energy_kwh": energy_kwh, "deadline_s": deadline_s, **more}


def scenario(network=None, vehicles=None, stations=None, requests=None, traffic=EMPTY_ROADS, **overrides):
    """By default, one vehicle at 0 of an empty `line`, a station at 2, and 10 kWh due at 180 s."""
    settings = {
        "map": network or line(),
        "traffic": traffic,
        "fleet.vehicles": vehicles or [vehicle(0)],
        "stations": stations or [station(2)],
        "requests": requests or [request()],
    }
    return caev_gym.load_scenario("paper", settings | overrides)


def started(env_id=DISPATCH, seed=0, **settings):
    """A bare environment of `scenario(**settings)`, and its first observation."""
    env = gym.make(env_id, scenario=scenario(**settings)).unwrapped
    return env, env.reset(seed=seed)[0]


def finish(env, action):
    """Repeat an action to the end of the episode, and return the last observation and info."""
    while True:
        obs, _, terminated, _, info = env.step(action)
        if terminated:
            return obs, info


def vehicles_of(env):
    return simulation_of(env).world.vehicles


def same(first, second):
    """Whether two results of `reset`, `step` or `predict` are equal to the last bit."""
    return data_equivalence(first, second, exact=True)


def day(vehicles=None, stations=None, requests=None, **overrides):
    """Two hours from 04:00 on an empty `line`, whose five junctions are its zones, with no riders.

    By default one vehicle stands at a 60 kW plug at 2. A km takes 0.2 kWh, and charging loses nothing.
    """
    settings = {
        "map": line(),
        "traffic.trips_per_hour": 0,
        "fleet.vehicles": vehicles or [vehicle(2)],
        "fleet.rolling_kwh_per_km": 0.2,
        "fleet.drag_kwh_h_per_km2": 1e-9,
        "stations": stations or [station(2, plugs=1, power_kw=60)],
        "requests": requests or [request(0, 300, window_s=300)],
        "day": {"hours": 2, "zones": 5, "rides": 0, "auxiliary_kw": 0, "charging_efficiency": 1},
    }
    return caev_gym.load_scenario(caev_gym.load_scenario("day", settings), overrides)


def trips_file(folder, trips):
    """The `day` settings for a table of (time, from, to) trips between the junctions of `line`."""
    rows = [
        f"{time if '-' in time else f'2024-03-04 {time}'},{44 + 0.002 * (a % 3)},{9 + 0.003 * a},"
        f"{44 + 0.002 * (b % 3)},{9 + 0.003 * b}"
        for time, a, b in trips
    ]
    (folder / "trips.csv").write_text("\n".join(["time,from_lat,from_lon,to_lat,to_lon", *rows]))
    return {"day.trips.file": str(folder / "trips.csv"), "day.rides": None}


def small_day(**overrides):
    """A busy day on Monaco, with scarce plugs and small batteries."""
    base = caev_gym.load_scenario("short-notice-v2")
    stations = [station(list(each.at), each.district, plugs=2, power_kw=22) for each in base.stations]
    districts = list(dict.fromkeys(each["district"] for each in stations))
    times = {"notice_s": 600, "outlook_s": 1800, "window_s": 1800, "chance": 0.7}
    settings = {
        "map": "monaco",
        "stations": stations,
        "requests": [request([10, 40], 3600 * (3 + 2 * k), districts[k % 3], **times) for k in range(9)],
        "traffic": {"trips_per_hour": 5000, "edge_trip_share": 0.4},
        "fleet": {"size": 12, "mobility_capacity_kwh": 12, "grid_capacity_kwh": 10},
        "day": {"zones": 16, "rides": 1500},
    }
    return caev_gym.load_scenario("day", settings | overrides)


def order(station, task):
    """The tasks are 0 to wait for rides, 1 and 2 to charge the mobility and the grid part, and 3 to hold."""
    return 2 + 4 * station + task
