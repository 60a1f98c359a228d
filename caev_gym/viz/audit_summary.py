"""An episode's audit in words and numbers, for the terminal and for its page."""

import textwrap

from ..audit.audit import Audit

SYNTHETIC = "Stations without a bus were placed on the feeder by rule, so these figures are synthetic."
_ROWS = {
    "Minutes in violation": ("violation_min", "{:.1f}"),
    "Highest loading": ("peak_loading", "{:.1%}"),
    "Lowest voltage, pu": ("lowest_voltage_pu", "{:.4f}"),
    "Losses, kWh": ("losses_kwh", "{:,.1f}"),
}


def audit_rows(audit: Audit) -> list[tuple[str, str, str]]:
    """A name, and its figure without the fleet and with it."""
    found = audit.figures
    return [
        (name, form.format(found[f"{key}_without"]), form.format(found[key]))
        for name, (key, form) in _ROWS.items()
    ]


def audit_sentences(audit: Audit) -> list[str]:
    found, feeder = audit.figures, audit.scenario.loaded_feeder
    sentences = [
        f"The fleet removed {found['excess_removed_kwh']:.1f} of {found['excess_kwh']:.1f} kWh of real "
        f"excess, and gave {found['unneeded_kwh']:.1f} kWh that were not needed.",
        f"It added {found['excess_added_kwh']:.1f} kWh of excess, and caused new violations for "
        f"{found['new_violation_min']:.1f} minutes.",
        f"Of the requests, {found['unneeded_requests']:.0f} met no real violation.",
    ]
    if found["unsolved_min"]:
        sentences.append(
            f"A power flow did not converge for {found['unsolved_min']:.1f} minutes, which are left out."
        )
    return [*sentences, SYNTHETIC] if feeder and feeder.placed_by_rule.any() else sentences


def audit_text(audit: Audit | None) -> str:
    if audit is None:
        return ""
    rows = [("The feeder", "Without", "With the fleet"), *audit_rows(audit)]
    lines = [f"{name:<21}{without:>9}{with_fleet:>16}" for name, without, with_fleet in rows]
    return "\n\n" + textwrap.indent("\n".join([*lines, "", *audit_sentences(audit)]), "  ")
