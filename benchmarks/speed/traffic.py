"""The `spillback` model alone, against SUMO's mesoscopic mode and UXsim's C++ core."""

import time
from statistics import mean

import numpy as np

import caev_gym
from caev_gym.traffic.model import build_traffic

from .grid import LINK_M, SPEED_KMH, TIMED_S, WARM_UP_S, Grid
from .grid_scenario import grid_scenario
from .results import Row, Section, number, speed_ratio, table
from .rounds import Figures, Rounds, Run, medians
from .worker import in_process

_SIDE = 16
_GRID = Grid(_SIDE, _SIDE)
_LIGHT_SHARE = 0.2
_PEERS = {"SUMO meso": "peers.meso:simulating", "UXsim": "peers.platoons:simulating"}
_LEAST_ARRIVING_SHARE = 0.9  # below it, queues are growing, and a peer would look slower than it is
_EPISODES = 10


def traffic(run: Run) -> Section:
    busy = _rush_hour_trips_per_km() * len(_GRID.links) * LINK_M / 1000
    rows, details = [], []
    for label, trips_per_hour in [("rush-hour", busy), ("light", _LIGHT_SHARE * busy)]:
        ours, peers = _contest(run, trips_per_hour)
        name, best = max(peers.items(), key=lambda peer: peer[1]["simulated_s_per_s"])
        rate, their_rate = ours["simulated_s_per_s"], best["simulated_s_per_s"]
        what = f"`spillback` at {label} demand, simulated seconds per CPU second"
        rows.append(Row(what, number(rate), f"{name}: {number(their_rate)}", speed_ratio(rate / their_rate)))
        details += [
            [number(trips_per_hour), model, number(each["simulated_s_per_s"]), number(each["vehicles"])]
            for model, each in ({"`spillback`": ours} | peers).items()
        ]
    header = ["Trips an hour", "Model", "Simulated seconds per CPU second", "Vehicles on the road at the end"]
    return Section(
        "Traffic",
        rows,
        f"All three run one {_SIDE} × {_SIDE} grid of {len(_GRID.links)} one-lane links of {LINK_M} m at "
        f"{SPEED_KMH} km/h, without signals or incidents, with the same number of trips between random "
        "junctions. The peers' cost grows with the vehicles and ours does not, so there are two demands. The "
        f"heavy one has `rush-hour`'s trips per kilometre of road, and the light one {_LIGHT_SHARE:.0%} "
        f"of that.\n\n{table(header, details)}\n\n"
        f"Loading and {WARM_UP_S:,} s of warm-up are left out for all, and the next {TIMED_S:,} s are timed. "
        "Ours advances 18 s a call and returns every link's speed at every second, as in an episode. The "
        "peers run through in one call and report nothing. SUMO gets its routes ready-made and has junction "
        "control off. UXsim keeps its default platoons of five vehicles and steps of 5 s, with logging off, "
        "and only its C++ loop is timed. Our tick and SUMO's step are 1 s. "
        f"The run stops if a peer finishes under {_LEAST_ARRIVING_SHARE:.0%} as many trips as start, since a "
        "jam would slow it.\n\n"
        "No traffic is cached across episodes, but our routing and warm-up are done once for each scenario. "
        f"On this grid that takes {number(ours['build_s'])} s.\n\n"
        "**They do more:** both move single vehicles or platoons from an origin to a destination through "
        "first-in-first-out queues, and UXsim routes them again as traffic changes. Ours moves a real number "
        "of vehicles on each link by fixed turning shares.",
    )


def _rush_hour_trips_per_km() -> float:
    scenario = caev_gym.load_scenario("rush-hour")
    return mean(scenario.traffic.trips_per_hour) / float(scenario.network.length_km.sum())


def _contest(run: Run, trips_per_hour: float) -> tuple[Figures, dict[str, Figures]]:
    ours, *others = medians(
        run.rounds,
        _simulating(trips_per_hour),
        *(in_process(run.peers, peer, side=_SIDE, trips_per_hour=trips_per_hour) for peer in _PEERS.values()),
    )
    peers = dict(zip(_PEERS, others, strict=True))
    for name, figures in peers.items():
        if (share := figures["arrivals"] / (trips_per_hour * TIMED_S / 3600)) < _LEAST_ARRIVING_SHARE:
            raise SystemExit(f"{name} is jammed at {trips_per_hour:,.0f} trips an hour: {share:.0%} arrive.")
    return ours, peers


def _simulating(trips_per_hour: float) -> Rounds:
    demand = {"trips_per_hour": trips_per_hour, "incidents.per_hour": 0, "warm_up_s": WARM_UP_S}
    scenario = grid_scenario(_GRID, {f"traffic.{key}": value for key, value in demand.items()})
    rng, ticks = np.random.default_rng(0), scenario.ticks(scenario.step_s)
    calls = scenario.ticks(TIMED_S) // ticks
    while True:
        start_s = time.process_time()
        model = build_traffic(scenario)
        built_s = time.process_time()
        for _ in range(_EPISODES):
            model.reset(rng)
            for _ in range(calls):
                model.run(ticks)
        yield {
            "simulated_s_per_s": _EPISODES * calls * scenario.step_s / (time.process_time() - built_s),
            "vehicles": float(model.link_vehicles.sum()),
            "build_s": built_s - start_s,
        }
