"""An episode and its audit in words and numbers, for the terminal and for its page."""

import textwrap
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..audit.audit import Audit
from ..audit.verdict import ASSUMED
from ..tables.clock import format_timestamp
from ..units import MINUTE_S
from .outcomes import Outcome
from .trace import AnyTrace

SYNTHETIC = "Stations without a bus were placed on the feeder by rule, so these figures are synthetic."
_AUDIT_ROWS = {
    "Minutes in violation": ("violation_min", "{:.1f}"),
    "Highest loading": ("peak_loading", "{:.1%}"),
    "Lowest voltage, pu": ("lowest_voltage_pu", "{:.4f}"),
    "Losses, kWh": ("losses_kwh", "{:,.1f}"),
}


def account_rows(trace: AnyTrace) -> list[tuple[str, float]]:
    """The terms of the score, with their names in words."""
    return [(term.replace("_", " ").capitalize(), amount) for term, amount in trace.accounts.items()]


def counts(diagnostics: Mapping[str, Any]) -> str:
    """The numbers among a policy's diagnostics, on one line."""
    return ", ".join(f"{name} {value}" for name, value in diagnostics.items() if isinstance(value, Real))


def summary_text(
    trace: AnyTrace, outcomes: list[Outcome], info: Mapping[str, Any], diagnostics: Mapping[str, Any]
) -> str:
    lines = [f"  {name:<14}{value:>7} {remark}".rstrip() for name, value, remark in trace.headlines(info)]
    lines.append("")
    if trace.accounts:  # they take the place of the requests that asked for nothing
        lines += [*(f"  {name:<14}{amount:>+z8,.0f}" for name, amount in account_rows(trace)), ""]
        outcomes = [outcome for outcome in outcomes if outcome.requested_kwh]
    for outcome in outcomes:
        lines += [f"  {outcome.sentence}", *(f"{kwh:>9} kWh {why}." for kwh, why in outcome.reasons)]
    if counted := counts(diagnostics):
        lines += ["", f"  The policy's own counts: {counted}"]
    return "\n".join(lines)


def audit_rows(audit: Audit) -> list[tuple[str, str, str]]:
    """The rows of an audit's table: a name, and its figure without the fleet and with it."""
    found = audit.figures
    return [
        (name, form.format(found[f"{key}_without"]), form.format(found[key]))
        for name, (key, form) in _AUDIT_ROWS.items()
    ]


def audit_sentences(audit: Audit) -> list[str]:
    """The sentences that follow an audit's conclusion."""
    found = audit.figures
    feeder = audit.scenario.loaded_feeder
    assert feeder
    relief = "It had no real excess to remove"
    if found["excess_kwh"]:
        removed_kwh = found["excess_removed_kwh"]
        relief = f"It removed {removed_kwh:,.1f} of {found['excess_kwh']:,.1f} kWh of real excess"
    waste = f"gave {found['unneeded_kwh']:,.1f} kWh that were not needed"
    sentences = [f"{relief}, and {waste}.", audit.verdict.causes]
    if audit.verdict.rests_on_assumption:
        sentences.append(ASSUMED)
    if audit.scenario.limits_charging and found["recharge_min"] and not found["unrecharged_kwh"]:
        end = format_timestamp(audit.start_s + round(audit.power.reach_s[1] + audit.power.recharge_s))[11:16]
        sentences.append(
            f"Within the headroom, the recharging would end at {end}, {found['recharge_min']:.0f} minutes "
            "after the last window."
        )
    if unneeded := found["unneeded_requests"]:
        sentences.append(f"The grid did not need {unneeded:.0f} of the requests.")
    minutes = np.diff(audit.edges_s) / MINUTE_S
    if collapsed := minutes @ audit.is_collapsed:
        sentences.append(
            f"For {collapsed:.1f} minutes the power flow converged only without the fleet. They count as "
            "new violations, and are left out of the loadings, voltages and losses."
        )
    if unknown := minutes @ ~audit.without.flows.is_solved:
        sentences.append(f"A power flow did not converge for {unknown:.1f} minutes, which are left out.")
    if audit.start_s + audit.edges_s[-1] > feeder.series.end_s:
        sentences.append("The recharging outlasts the series of loads, whose last day is repeated for it.")
    return [*sentences, SYNTHETIC] if feeder.placed_by_rule.any() else sentences


def audit_text(audit: Audit | None) -> str:
    if audit is None:
        return ""
    rows = [("The feeder", "Without", "With the fleet"), *audit_rows(audit)]
    lines = [f"{name:<21}{without:>9}{with_fleet:>16}" for name, without, with_fleet in rows]
    return "\n\n" + textwrap.indent(
        "\n".join([audit.verdict.conclusion, *audit_sentences(audit), "", *lines]), "  "
    )
