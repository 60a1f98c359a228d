"""Fit `spillback` to the trip times in SUMO, and test both models on other routes and demands."""

import itertools

import libsumo
import numpy as np

from caev_gym import load_scenario

from .agreement import DEADLINES_S, agreement, log_error
from .page import table
from .plot import plot_trip_times
from .probes import END_S, draw_probes, free_flow_times_s, model_speeds_kmh, model_times_s
from .town import add_fleet_vehicle, teleports

LIGHT, RUSH_HOUR = 4000, 6000  # trips per hour: the middle of `scarce-plugs` and of `rush-hour`
FITTING_SEEDS, TEST_SEEDS, OTHER_SEEDS = range(100, 106), range(6), range(10, 16)  # one to a run
_GIVE_WAY_FLOWS_VPH, _JUNCTION_DELAYS_S = (300, 350, 400, 450, 500, 600, 750), (1, 1.5, 2, 2.5)


def fit(town):
    runs = [draw_probes(town.scenario, seed) for seed in FITTING_SEEDS]
    observed_s, lifted = _sumo_times_s(town, RUSH_HOUR, FITTING_SEEDS, runs)

    def error(flow_vph, delay_s):
        model = spillback_at(town.scenario, RUSH_HOUR, give_way_flow_vph=flow_vph, junction_delay_s=delay_s)
        return log_error(_model_times_s(model, runs), observed_s)

    errors = {pair: error(*pair) for pair in itertools.product(_GIVE_WAY_FLOWS_VPH, _JUNCTION_DELAYS_S)}
    best = min(errors, key=errors.get)
    rows = [
        [f"{delay_s:g} s", *(f"{errors[flow_vph, delay_s]:.3f}" for flow_vph in _GIVE_WAY_FLOWS_VPH)]
        for delay_s in _JUNCTION_DELAYS_S
    ]
    return (
        table(["Delay", *(f"{flow_vph} veh/h" for flow_vph in _GIVE_WAY_FLOWS_VPH)], rows)
        + f"\n\nThe least is at {best[0]} veh/h and {best[1]:g} s. With neither effect it is "
        f"{error(town.scenario.traffic.saturation_flow_vph, 0):.3f}. SUMO teleported {lifted} vehicles."
    )


def compare(town, picture):
    runs = [draw_probes(town.scenario, seed) for seed in TEST_SEEDS]
    whatever_the_demand = {
        "`store-and-forward`": _model_times_s(load_scenario("paper"), runs),
        "Free flow": free_flow_times_s(town.scenario.network, itertools.chain(*runs)),
    }
    header = ["Predictor", "Median error", "Median bias", "Bias of the mean", "Rank correlation"]
    header += [f"Agrees at {deadline_s} s" for deadline_s in DEADLINES_S]
    parts, panels = [], {}
    for name, demand in (("Light traffic", LIGHT), ("Rush hour", RUSH_HOUR)):
        observed_s, lifted = _sumo_times_s(town, demand, TEST_SEEDS, runs)
        again_s, lifted_again = _sumo_times_s(town, demand, OTHER_SEEDS, runs)
        predictions = {
            "`spillback`": _model_times_s(spillback_at(town.scenario, demand), runs),
            **whatever_the_demand,
            "SUMO, other seeds": again_s,
        }
        title = f"{name}, {demand:,} trips an hour"
        panels[title] = observed_s, predictions
        unfinished = np.sum(observed_s + _starts_s(runs) >= END_S)
        on_time = ", ".join(f"{np.mean(observed_s <= limit_s):.0%}" for limit_s in DEADLINES_S)
        parts += [
            f"**{title}.** In SUMO the median trip takes {np.median(observed_s):.0f} s, and {unfinished} of "
            f"{len(observed_s)} are unfinished. The three deadlines are met by {on_time}. "
            f"Teleports: {lifted}, and {lifted_again} on the other seeds.",
            table(header, [[who, *agreement(s, observed_s).cells()] for who, s in predictions.items()]),
        ]
    plot_trip_times(panels, picture)
    return "\n\n".join(parts)


def spillback_at(scenario, trips_per_hour, **parameters):
    fields = {"trips_per_hour": [trips_per_hour] * 2, **parameters}
    return load_scenario(scenario, {f"traffic.{name}": value for name, value in fields.items()})


def _starts_s(runs):
    return np.array([probe.start_s for probe in itertools.chain(*runs)])


def _model_times_s(scenario, runs):
    return model_times_s(scenario.network, model_speeds_kmh(scenario), itertools.chain(*runs))


def _sumo_times_s(town, trips_per_hour, seeds, runs):
    """The trip times, with any wait for a gap at the start, and SUMO's count of teleports."""
    arrivals_s, lifted = [], 0
    for seed, probes in zip(seeds, runs, strict=True):
        with town.running(trips_per_hour, seed, END_S):
            arrivals_s.extend(_drive(probes))
            lifted += teleports()
    return arrivals_s - _starts_s(runs), lifted


def _drive(probes):
    starts_s, arrivals_s = _starts_s([probes]), np.full(len(probes), END_S)
    for now_s in range(END_S):
        for index in np.flatnonzero(starts_s == now_s):
            add_fleet_vehicle(str(index), probes[index].links)
        libsumo.simulationStep()
        arrivals_s[[int(name) for name in libsumo.simulation.getArrivedIDList() if name.isdigit()]] = now_s
        if np.all(arrivals_s < END_S):
            break
    return arrivals_s
