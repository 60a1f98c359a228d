"""An episode in words and numbers, for the terminal and for its page."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from ..grid.settlement import MISSED_KWH
from .trace import AnyTrace


class Outcome(NamedTuple):
    """How a request ended."""

    district: str
    deadline_s: float
    requested_kwh: float
    delivered_kwh: float
    on_time: int
    late: int
    firm: str  # these two are the times in words
    deadline: str

    @property
    def is_missed(self) -> bool:
        return self.requested_kwh - self.delivered_kwh > MISSED_KWH

    @property
    def sentence(self) -> str:
        district, due = " ".join(self.district.split()), f"by {self.deadline}"
        if not self.requested_kwh:
            return f"{district} needed nothing {due}."
        asked = f"{district} asked for {self.requested_kwh:.1f} kWh {due}"
        if not self.is_missed:
            return f"{asked}, and the request was met."
        return f"{asked} and got {self.delivered_kwh:.1f} kWh, so the request was missed."

    @property
    def verdict(self) -> str:
        return "missed" if self.is_missed else "met" if self.requested_kwh else "not needed"


def outcomes(trace: AnyTrace) -> list[Outcome]:
    return [
        Outcome(
            request.district,
            request.deadline_s,
            float(row["energy_kwh"]),
            float(min(row["energy_kwh"], row["offered_kwh"])),
            int(row["on_time"]),
            int(row["late"]),
            trace.clock.text(request.firm_s),
            trace.clock.text(request.deadline_s),
        )
        for request, row in zip(trace.scenario.requests, trace.requests, strict=True)
    ]


def account_rows(trace: AnyTrace) -> list[tuple[str, float]]:
    """The terms of the score, with their names in words."""
    return [(term.replace("_", " ").capitalize(), amount) for term, amount in trace.accounts.items()]


def counts(diagnostics: Mapping[str, Any]) -> str:
    """The numbers among a policy's diagnostics, on one line."""
    return ", ".join(f"{name} {value}" for name, value in diagnostics.items() if isinstance(value, Real))


def summary_text(title: str, trace: AnyTrace, info: Mapping[str, Any], diagnostics: Mapping[str, Any]) -> str:
    lines = [title, ""]
    lines += [f"  {name:<14}{value:>7} {remark}".rstrip() for name, value, remark in trace.headlines(info)]
    lines.append("")
    shown = outcomes(trace)
    if trace.accounts:  # they take the place of the requests that asked for nothing
        lines += [*(f"  {name:<14}{amount:>+z8,.0f}" for name, amount in account_rows(trace)), ""]
        shown = [outcome for outcome in shown if outcome.requested_kwh]
    lines += [f"  {outcome.sentence}" for outcome in shown]
    if counted := counts(diagnostics):
        lines += ["", f"  The policy's own counts: {counted}"]
    return "\n".join(lines)
