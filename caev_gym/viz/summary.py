"""An episode in words and numbers, for the terminal and for its page."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from ..day.state import TERMS
from ..grid.settlement import MISSED_KWH
from .day_trace import DayTrace
from .text import clock_text
from .trace import Trace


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


def outcomes(trace: Trace | DayTrace) -> list[Outcome]:
    return [
        Outcome(
            request.district,
            request.deadline_s,
            float(row["energy_kwh"]),
            float(min(row["energy_kwh"], row["offered_kwh"])),
            int(row["on_time"]),
            int(row["late"]),
            clock_text(trace.scenario, request.firm_s),
            clock_text(trace.scenario, request.deadline_s),
        )
        for request, row in zip(trace.scenario.requests, trace.requests, strict=True)
    ]


def headlines(trace: Trace | DayTrace, info: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The name, value and remark of each main figure."""
    delivered = "Delivered", f"{info['delivered_kwh']:.1f}", f"of {info['requested_kwh']:.1f} kWh"
    if isinstance(trace, DayTrace):
        asked = sum(outcome.verdict != "not needed" for outcome in outcomes(trace))
        return [
            ("Score", f"{info['score']:,.0f}", "in money"),
            ("Requests met", f"{asked - info['missed']}", f"of {asked}"),
            delivered,
            ("Rides served", f"{info['rides_served']:,}", f"of {info['rides_requested']:,}"),
            ("Used to drive", f"{info['mobility_used_kwh']:,.0f}", "kWh"),
        ]
    return [
        ("Score", f"{info['score']:.1f}", "kWh"),
        delivered,
        ("Vehicles sent", f"{info['dispatched']}", f"of {trace.scenario.fleet.size}"),
        ("On time", f"{info['on_time']}", f"of {info['on_time'] + info['late']} due at a deadline"),
        ("Called back", f"{info['called_back']}", f"of {info['dispatched']} sent"),
        ("Stranded", f"{info['stranded']}", ""),
        ("Used to drive", f"{info['mobility_used_kwh']:.1f}", "kWh"),
    ]


def accounts(trace: DayTrace) -> list[tuple[str, float]]:
    """The terms of a day's score, by name."""
    return [(term.replace("_", " ").capitalize(), float(trace.accounts[term][0])) for term in TERMS]


def counts(diagnostics: Mapping[str, Any]) -> str:
    """The numbers among a policy's diagnostics, on one line."""
    return ", ".join(f"{name} {value}" for name, value in diagnostics.items() if isinstance(value, Real))


def summary_text(
    title: str, trace: Trace | DayTrace, info: Mapping[str, Any], diagnostics: Mapping[str, Any]
) -> str:
    lines = [title, ""]
    lines += [f"  {name:<14}{value:>7} {remark}".rstrip() for name, value, remark in headlines(trace, info)]
    lines.append("")
    shown = outcomes(trace)
    if isinstance(trace, DayTrace):
        lines += [*(f"  {name:<14}{amount:>+z8,.0f}" for name, amount in accounts(trace)), ""]
        shown = [outcome for outcome in shown if outcome.requested_kwh]
    lines += [f"  {outcome.sentence}" for outcome in shown]
    if counted := counts(diagnostics):
        lines += ["", f"  The policy's own counts: {counted}"]
    return "\n".join(lines)
