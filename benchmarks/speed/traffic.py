"""Our traffic models alone, against SUMO's mesoscopic mode and UXsim's C++ core."""

import time
from statistics import mean

import numpy as np

import caev_gym
from caev_gym.traffic.model import Traffic, build_traffic
from caev_gym.traffic.queues.model import QueueTraffic

from ..page import table
from .grid import LINK_M, SPEED_KMH, TIMED_S, WARM_UP_S, Grid
from .grid_scenario import grid_scenario
from .results import Row, Section, number, speed_ratio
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
        for model, figures in ours.items():
            rate, theirs = figures["simulated_s_per_s"], best["simulated_s_per_s"]
            what = f"{model} at {label} demand, simulated seconds per CPU second"
            rows.append(Row(what, number(rate), f"{name}: {number(theirs)}", speed_ratio(rate / theirs)))
        details += [
            [number(trips_per_hour), model, number(each["simulated_s_per_s"]), number(each["vehicles"])]
            for model, each in (ours | peers).items()
        ]
    header = ["Trips an hour", "Model", "Simulated seconds per CPU second", "Vehicles on the road at the end"]
    return Section(
        "Traffic",
        rows,
        f"All four run one {_SIDE} × {_SIDE} grid of {len(_GRID.links)} one-lane links of {LINK_M} m at "
        f"{SPEED_KMH} km/h, without signals or incidents, with the same number of trips between random "
        "junctions. All but `spillback` cost more with more vehicles, so there are two demands. The "
        f"heavy one has `rush-hour`'s trips per kilometre of road, and the light one {_LIGHT_SHARE:.0%} "
        f"of that.\n\n{table(header, details)}\n\n"
        f"Loading and {WARM_UP_S:,} s of warm-up are left out for all, and the next {TIMED_S:,} s are timed. "
        "Ours advance 18 s a call and return every link's speed at every second, as in an episode. The "
        "peers run through in one call and report nothing. SUMO gets its routes ready-made and has junction "
        "control off. UXsim keeps its default platoons of five vehicles and steps of 5 s, with logging off, "
        "and only its C++ loop is timed. Our tick and SUMO's step are 1 s. "
        "The run stops if a model of single vehicles finishes under "
        f"{_LEAST_ARRIVING_SHARE:.0%} as many trips as start, since a jam would slow it.\n\n"
        "**They do more:** UXsim routes its platoons again as traffic changes, and SUMO follows each "
        "vehicle through parts of a link. `queues` moves single cars on fixed routes, with a queue for each "
        "link, and they give way at junctions. `spillback` moves a real number of vehicles on each link by "
        "fixed turning shares.",
    )


def _rush_hour_trips_per_km() -> float:
    scenario = caev_gym.load_scenario("rush-hour")
    return mean(scenario.traffic.trips_per_hour) / float(scenario.network.length_km.sum())


def _contest(run: Run, trips_per_hour: float) -> tuple[dict[str, Figures], dict[str, Figures]]:
    queues, spillback, *others = medians(
        run.rounds,
        *(_simulating(model, trips_per_hour) for model in ("queues", "spillback")),
        *(in_process(run.peers, peer, side=_SIDE, trips_per_hour=trips_per_hour) for peer in _PEERS.values()),
    )
    peers = dict(zip(_PEERS, others, strict=True))
    for name, figures in (peers | {"`queues`": queues}).items():
        if (share := figures["arrivals"] / (trips_per_hour * TIMED_S / 3600)) < _LEAST_ARRIVING_SHARE:
            raise SystemExit(f"{name} is jammed at {trips_per_hour:,.0f} trips an hour: {share:.0%} arrive.")
    return {"`queues`": queues, "`spillback`": spillback}, peers


def _simulating(name: str, trips_per_hour: float) -> Rounds:
    demand = {
        "model": name,
        "trips_per_hour": trips_per_hour,
        "incidents.per_hour": 0,
        "warm_up_s": WARM_UP_S,
    }
    [request] = caev_gym.load_scenario("rush-hour").requests
    overrides = {f"traffic.{key}": value for key, value in demand.items()}
    requests = [
        request.model_dump(exclude_unset=True) | {"deadline_s": TIMED_S}
    ]  # trips are drawn until then
    scenario = grid_scenario(_GRID, overrides | {"requests": requests})
    model, rng, ticks = build_traffic(scenario), np.random.default_rng(0), scenario.ticks(scenario.step_s)
    while True:
        spent_s, arrivals = 0.0, 0
        for _ in range(_EPISODES):
            model.reset(rng)
            before, start_s = _arrivals(model), time.process_time()
            for _ in range(scenario.ticks(TIMED_S) // ticks):
                model.run(ticks)
            spent_s, arrivals = spent_s + time.process_time() - start_s, arrivals + _arrivals(model) - before
        yield {
            "simulated_s_per_s": _EPISODES * TIMED_S / spent_s,
            "vehicles": float(model.link_vehicles.sum()),
            "arrivals": arrivals / _EPISODES,
        }


def _arrivals(model: Traffic) -> int:
    return int(model.state.clock["ended"][0]) if isinstance(model, QueueTraffic) else 0
