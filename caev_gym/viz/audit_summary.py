"""An episode's audit in words and numbers, for the terminal and for its page."""

import textwrap

import numpy as np

from ..audit.audit import Audit

SYNTHETIC = "Stations without a bus were placed on the feeder by rule, so these figures are synthetic."
_ROWS = {
    "Minutes in violation": ("violation_min", "{:.1f}"),
    "Highest loading": ("peak_loading", "{:.1%}"),
    "Lowest voltage, pu": ("lowest_voltage_pu", "{:.4f}"),
    "Losses, kWh": ("losses_kwh", "{:,.1f}"),
}


def audit_rows(audit: Audit) -> list[tuple[str, str, str]]:
    """The table's rows: a name, and its figure without the fleet and with it."""
    found = audit.figures
    return [
        (name, form.format(found[f"{key}_without"]), form.format(found[key]))
        for name, (key, form) in _ROWS.items()
    ]


def audit_sentences(audit: Audit) -> list[str]:
    found = audit.figures
    feeder = audit.scenario.loaded_feeder
    assert feeder
    sentences = [
        f"The fleet removed {found['excess_removed_kwh']:.1f} of {found['excess_kwh']:.1f} kWh of real "
        f"excess, and gave {found['unneeded_kwh']:.1f} kWh that were not needed.",
        f"It added {found['excess_added_kwh']:.1f} kWh of excess, and caused new violations for "
        f"{found['new_violation_min']:.1f} minutes.",
    ]
    if unneeded := found["unneeded_requests"]:
        sentences.append(f"{unneeded:.0f} request(s) came at a time when the grid did not need them.")
    minutes = np.diff(audit.edges_s) / 60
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
    return "\n\n" + textwrap.indent("\n".join([*lines, "", *audit_sentences(audit)]), "  ")
