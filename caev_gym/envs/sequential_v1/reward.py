"""What an answer is paid. Rewards are the changes in one running value, so their sum cannot be gamed.

The plain value is the score. The shaped one is less by the worth of all requests as their outlooks stand, and
more by what the vehicles' orders promise: the needs that they would meet, less the costs of their trips.
No vehicle is under way at an episode's start or end, and no policy can change an outlook.
"""

import numpy as np

from ...arrays import Floats, Record, record_type
from ...fleet.vehicles import NONE
from ...jit import kernel
from ..observation import Observation
from ..turns import Tallies, sound_claim

REWARDS = ("shaped", "score")
REWARD_UNIT_KWH = 10.0

# The score's weights, as far as they are paid ahead. The plain reward charges only the call-out at once.
WORTH = record_type(delivered=np.float64, mobility=np.float64, stranded=np.float64, dispatched=np.float64)


@kernel
def shaping_kwh(
    obs: Observation, tallies: Tallies, vehicle: int, outlooks_kwh: Floats, worth: Record
) -> float:
    """The shaped value less the score, at this vehicle's turn."""
    value_kwh = worth.delivered * _covered_kwh(obs, tallies, vehicle, tallies.vehicles[vehicle].target)
    for outlook_kwh in outlooks_kwh:
        value_kwh -= worth.delivered * outlook_kwh
    for index, each in enumerate(tallies.vehicles):
        value_kwh -= _trip_cost_kwh(obs, index, each.target, worth)
    return float(value_kwh)


@kernel
def payment_kwh(obs: Observation, tallies: Tallies, vehicle: int, chosen: int, worth: Record) -> float:
    """What the vehicle whose turn it is gets at once for choosing this station, or `NONE`."""
    present = tallies.vehicles[vehicle].target
    if chosen == present:
        return 0.0
    gain_kwh = _covered_kwh(obs, tallies, vehicle, chosen) - _covered_kwh(obs, tallies, vehicle, present)
    cost_kwh = _trip_cost_kwh(obs, vehicle, chosen, worth) - _trip_cost_kwh(obs, vehicle, present, worth)
    is_called_out = chosen != NONE and obs.called_out[vehicle] == 0
    return float(worth.delivered * gain_kwh - cost_kwh - worth.dispatched * is_called_out)


@kernel
def _trip_cost_kwh(obs: Observation, vehicle: int, station: int, worth: Record) -> float:
    if station == NONE:
        return 0.0
    trip_kwh = obs.eta_kwh[vehicle, station]
    mobility_kwh = obs.mobility_kwh[vehicle]
    return float(worth.mobility * min(trip_kwh, mobility_kwh) + worth.stranded * (trip_kwh > mobility_kwh))


@kernel
def _covered_kwh(obs: Observation, tallies: Tallies, vehicle: int, chosen: int) -> float:
    """The needs that claims would meet, if the vehicle whose turn it is had this station, or `NONE`."""
    total_kwh = 0.0
    for column, request in enumerate(tallies.requests):
        claimed_kwh = 0.0
        for index, station in enumerate(tallies.stations):
            if station.request == column:
                claim, kwh = sound_claim(obs, tallies, vehicle, index) if index == chosen else (0.0, 0.0)
                share_with_plug = min(1.0, station.plugs / max(station.sound_claims + claim, 1.0))
                claimed_kwh += share_with_plug * (station.sound_kwh + kwh)
        total_kwh += min(request.need_kwh, claimed_kwh)
    return total_kwh
