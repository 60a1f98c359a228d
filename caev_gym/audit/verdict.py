"""An audit's conclusion in words. Its figures are one episode's, or the means of many."""

from collections.abc import Mapping
from math import isnan
from typing import NamedTuple

_LEAST = 0.05  # a smaller amount would be printed as 0.0

ASSUMED = "The recharging is only assumed, since an episode ends before it."


class Verdict(NamedTuple):
    """What an audit comes to, in words."""

    conclusion: str  # one sentence, on the net excess and the length of the violations
    causes: str  # of the harm, if there was any
    rests_on_assumption: bool  # whether a recharging that was never played is among them


def verdict_of(figures: Mapping[str, float], is_played: bool, is_limited: bool) -> Verdict:
    """Judge an audit.

    Args:
        figures: Its figures. Those that an earlier release did not count are NaN.
        is_played: Whether the episode played the charging, as a working day does.
        is_limited: Whether the scenario limits charging.
    """
    added_kwh = figures["excess_added_kwh"]
    new_min = figures["new_violation_min"]
    exported = figures["export_added_kwh"], figures["export_violation_min"]
    charging = "charging" if is_played else "assumed recharging"
    if isnan(exported[0]):
        exported = 0.0, 0.0
        charging += ", or its feeding in,"
    by_charging = _harm(added_kwh - exported[0], new_min - exported[1])
    causes = []
    if by_charging:
        excuse = ", though it kept within the headroom that was forecast" * is_limited
        causes.append(f"Its {charging} added {by_charging}{excuse}.")
    if by_export := _harm(*exported):
        causes.append(f"Its feeding in added {by_export}.")
    if figures["unrecharged_kwh"] >= _LEAST:
        causes.append(
            f"It found no headroom within a day for {figures['unrecharged_kwh']:,.1f} kWh that it gave."
        )
    conclusion = _conclusion(
        figures["excess_removed_kwh"] - added_kwh, figures["violation_min"] - figures["violation_min_without"]
    )
    return Verdict(
        conclusion,
        " ".join(causes) or "It added no excess and no new violation.",
        bool(by_charging) and not is_played,
    )


def _conclusion(net_kwh: float, longer_min: float) -> str:
    excess = "left the excess as it was"
    if abs(net_kwh) >= _LEAST:
        excess = f"{'removed' if net_kwh > 0 else 'added'} {abs(net_kwh):,.1f} kWh of excess"
    violations = "no shorter or longer"
    if abs(longer_min) >= _LEAST:
        violations = f"{abs(longer_min):,.1f} minutes {'longer' if longer_min > 0 else 'shorter'}"
    return f"On balance the fleet {excess}, and violations got {violations}."


def _harm(kwh: float, minutes: float) -> str:
    amounts = [(kwh, "kWh of excess"), (minutes, "minutes of new violations")]
    return " and ".join(f"{amount:,.1f} {what}" for amount, what in amounts if amount >= _LEAST)
