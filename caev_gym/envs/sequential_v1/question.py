"""A question: the options that a vehicle is given, and what it is told about them."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete, Space

from ...arrays import Bools, Floats, Ints
from ...fleet.vehicles import NONE
from ...grid.settlement import MISSED_KWH
from ...jit import kernel
from ..features import Features, features_of, grid_energy
from ..observation import Observation, observed_offer_kwh, squash
from ..turns import Tallies

OPTIONS = 6
VEHICLE_FEATURES = ("has_station", "is_called_out", "grid_energy", "energy_to_ask", "total_gap")
OPTION_FEATURES = (
    *("is_option", "spare_energy"),
    *("is_present_station", "offer", "trip_time", "in_time", "slack_share", "slack_when_firm"),
    *("plugs_left", "firm_in", "due_in", "need", "gap", "gap_medium", "gap_after", "gap_if_slow"),
    *("surplus_when_firm", "unasked_surplus", "rival_gap", "later_need"),
)
_FIRST = len(VEHICLE_FEATURES)
_WIDTH = len(OPTION_FEATURES)
SIZE = _FIRST + OPTIONS * _WIDTH


def observation_space() -> Space[Any]:
    return Box(-2, 2, (SIZE,), np.float32)


def action_space() -> Space[Any]:
    return Discrete(1 + OPTIONS)


def has_its_spaces(observations: Space[Any], actions: Space[Any]) -> bool:
    """Whether spaces have the sizes of these, perhaps with stacked observations."""
    return actions == action_space() and (observations.shape or ())[-1:] == (SIZE,)


def option_feature(observations: Floats, name: str) -> Floats:
    """One feature of each option, (..., OPTIONS)."""
    return observations[..., _FIRST + OPTION_FEATURES.index(name) :: _WIDTH]


def masks_of(observations: Floats) -> Bools:
    masks = np.ones((*observations.shape[:-1], 1 + OPTIONS), bool)
    masks[..., 1:] = option_feature(observations, "is_option")
    return masks


def is_true_observation(values: Floats) -> bool:
    """Whether these could be an observation that no wrapper has changed."""
    flags = np.append(values[:2], option_feature(values, "is_option"))
    return bool((np.abs(values) <= 2).all() and np.isin(flags, (0, 1)).all())


@kernel
def is_open_to(obs: Observation, tallies: Tallies, vehicle: int, station: int) -> bool:
    """Whether the vehicle has this station, or could bring it energy that is lacking in time.

    A trip is late only if it is so both as traffic stands and at free flow, since either can be quicker.
    """
    own = tallies.vehicles[vehicle]
    request = tallies.stations[station].request
    if not own.is_free or request == NONE:
        return False
    least_trip_s = min(obs.free_flow_eta_s[vehicle, station], obs.eta_s[vehicle, station])
    return bool(
        own.target == station
        or (
            tallies.requests[request].need_kwh > MISSED_KWH
            and least_trip_s <= obs.due_in_s[request]
            and observed_offer_kwh(obs, own.grid_kwh, vehicle, station, request) > 0
        )
    )


@kernel
def list_options(obs: Observation, tallies: Tallies, vehicle: int, options: Ints) -> None:
    """List the present station, if there is one, and then others by trip time, padded with `NONE`."""
    present = tallies.vehicles[vehicle].target
    for place in range(OPTIONS):
        options[place] = NONE
    for count in range(OPTIONS):
        station = _most_deserving(obs, tallies, vehicle, options[:count])
        if station == NONE:
            break
        place = count
        eta_s = obs.eta_s[vehicle]
        while place > 0 and options[place - 1] != present and eta_s[options[place - 1]] > eta_s[station]:
            options[place] = options[place - 1]
            place -= 1
        options[place] = station


@kernel
def _most_deserving(obs: Observation, tallies: Tallies, vehicle: int, listed: Ints) -> int:
    """The station to list next, or `NONE`. The ranking matters only where there is no room for all.

    The present station leads. Then a district that has no place yet counts, then a plug that nobody claims,
    and then the trip's time.
    """
    best = NONE
    best_rank = np.inf, np.inf
    for index, station in enumerate(tallies.stations):
        if station.request == NONE:
            continue
        is_listed = is_district_listed = False
        for other in listed:
            is_listed |= other == index
            is_district_listed |= tallies.stations[other].request == station.request
        is_other = index != tallies.vehicles[vehicle].target
        is_claimed = station.plugs - station.claims < 0.5
        rank = 4.0 * is_other + 2.0 * is_district_listed + is_claimed, np.float64(obs.eta_s[vehicle, index])
        if not is_listed and rank < best_rank and is_open_to(obs, tallies, vehicle, index):
            best = index
            best_rank = rank
    return best


@kernel
def describe(obs: Observation, tallies: Tallies, vehicle: int, options: Ints, out: Floats) -> None:
    """Write the observation. All features of a missing option are 0."""
    for column in range(SIZE):
        out[column] = 0.0
    out[0] = tallies.vehicles[vehicle].target != NONE
    out[1] = obs.called_out[vehicle]
    out[2] = grid_energy(tallies.vehicles[vehicle].grid_kwh)
    out[3], out[4] = _fleet_features(tallies, vehicle)
    for place, station in enumerate(options):
        if station != NONE:
            for column, value in enumerate(_shown(features_of(obs, tallies, vehicle, station))):
                out[_FIRST + place * _WIDTH + column] = value


@kernel
def _shown(of: Features) -> tuple[float, ...]:
    """The `OPTION_FEATURES`. They are spelled out so that the compiler drops the work for all others."""
    return (
        *(1.0, squash(1 - of.energy_share, 0.15)),
        *(of.is_present_station, of.offer, of.trip_time, of.in_time, of.slack_share, of.slack_when_firm),
        *(of.plugs_left, of.firm_in, of.due_in, of.need, of.gap, of.gap_medium, of.gap_after, of.gap_if_slow),
        *(of.surplus_when_firm, of.unasked_surplus, of.rival_gap, of.later_need),
    )


@kernel
def _fleet_features(tallies: Tallies, vehicle: int) -> tuple[float, float]:
    """The grid energy of the free vehicles whose turns follow, and what all requests lack after claims."""
    later_kwh = gap_kwh = 0.0
    for index, other in enumerate(tallies.vehicles):
        later_kwh += other.grid_kwh * (other.is_free and not other.is_asked and index != vehicle)
    for request in tallies.requests:
        gap_kwh += max(0.0, request.need_kwh - request.usual_kwh)
    return 3 * squash(later_kwh, 200) - 1, 3 * squash(gap_kwh, 200) - 1
