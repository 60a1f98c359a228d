"""What an answer is paid. Rewards are the changes in one running value, so that their sum cannot be gamed.

The plain value is the score. The shaped one is less by the worth of all requests as their outlooks stand, and
more by that of the energy that the vehicles' claims would bring. Nothing is claimed at an episode's start or
end, and no policy can change an outlook.
"""

from ...fleet.vehicles import NONE
from ...jit import kernel
from ..observation import Observation
from ..turns import Tallies, sound_claim

REWARDS = ("shaped", "score")
REWARD_UNIT_KWH = 10.0


@kernel
def covered_kwh(obs: Observation, tallies: Tallies, vehicle: int, chosen: int) -> float:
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


@kernel
def payment_kwh(
    obs: Observation, tallies: Tallies, vehicle: int, chosen: int, claim_worth: float, call_out_kwh: float
) -> float:
    """What the vehicle whose turn it is gets at once for choosing this station, or `NONE`."""
    present = tallies.vehicles[vehicle].target
    if chosen == present:
        return 0.0
    gain_kwh = covered_kwh(obs, tallies, vehicle, chosen) - covered_kwh(obs, tallies, vehicle, present)
    is_called_out = chosen != NONE and obs.called_out[vehicle] == 0
    return float(claim_worth * gain_kwh - call_out_kwh * is_called_out)
