"""An episode in words and numbers, for the terminal and for its page."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from ..grid.settlement import MISSED_KWH
from .trace import Trace


class Outcome(NamedTuple):
    """How a request ended."""

    district: str
    firm_s: float
    deadline_s: float
    requested_kwh: float
    delivered_kwh: float
    on_time: int
    late: int

    @property
    def is_missed(self) -> bool:
        return self.requested_kwh - self.delivered_kwh > MISSED_KWH

    @property
    def sentence(self) -> str:
        district, due = " ".join(self.district.split()), f"by {self.deadline_s:g} s"
        if not self.requested_kwh:
            return f"{district} needed nothing {due}."
        asked = f"{district} asked for {self.requested_kwh:.1f} kWh {due}"
        if not self.is_missed:
            return f"{asked}, and the request was met."
        return f"{asked} and got {self.delivered_kwh:.1f} kWh, so the request was missed."

    @property
    def verdict(self) -> str:
        return "missed" if self.is_missed else "met" if self.requested_kwh else "not needed"


def outcomes(trace: Trace) -> list[Outcome]:
    return [
        Outcome(
            request.district,
            request.firm_s,
            request.deadline_s,
            float(row["energy_kwh"]),
            float(min(row["energy_kwh"], row["offered_kwh"])),
            int(row["on_time"]),
            int(row["late"]),
        )
        for request, row in zip(trace.scenario.requests, trace.requests, strict=True)
    ]


def headlines(trace: Trace, info: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The name, value and remark of each main figure."""
    return [
        ("Score", f"{info['score']:.1f}", "kWh"),
        ("Delivered", f"{info['delivered_kwh']:.1f}", f"of {info['requested_kwh']:.1f} kWh"),
        ("Vehicles sent", f"{info['dispatched']}", f"of {trace.scenario.fleet.size}"),
        ("On time", f"{info['on_time']}", f"of {info['on_time'] + info['late']} due at a deadline"),
        ("Called back", f"{info['called_back']}", f"of {info['dispatched']} sent"),
        ("Stranded", f"{info['stranded']}", ""),
        ("Used to drive", f"{info['mobility_used_kwh']:.1f}", "kWh"),
    ]


def counts(diagnostics: Mapping[str, Any]) -> str:
    """The numbers among a policy's diagnostics, on one line."""
    return ", ".join(f"{name} {value}" for name, value in diagnostics.items() if isinstance(value, Real))


def summary_text(title: str, trace: Trace, info: Mapping[str, Any], diagnostics: Mapping[str, Any]) -> str:
    lines = [title, ""]
    lines += [f"  {name:<14}{value:>7} {remark}".rstrip() for name, value, remark in headlines(trace, info)]
    lines.append("")
    lines += [f"  {outcome.sentence}" for outcome in outcomes(trace)]
    if counted := counts(diagnostics):
        lines += ["", f"  The policy's own counts: {counted}"]
    return "\n".join(lines)
