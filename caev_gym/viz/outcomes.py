"""How each request ended: who was late for it, and why it fell short."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Record
from ..fleet.vehicles import PLUGGED, STRANDED
from ..grid.settlement import MISSED_KWH, offers_kwh
from ..grid.state import starting_stations
from ..scenario.grid import Request
from .amounts import kwh_text, progress_texts
from .trace import AnyTrace, OrderSpans


class Causes(NamedTuple):
    """The parts of a request's shortfall. Each takes, in this order, at most what is left."""

    beyond_reach_kwh: float  # NaN if it is unknown
    no_plug_kwh: float
    late_kwh: float
    unsent_kwh: float


class LateVehicle(NamedTuple):
    """A vehicle that had an order to a request's district at the deadline, and was not there."""

    vehicle: int
    order: str
    is_stranded: bool


class Outcome(NamedTuple):
    """How a request ended."""

    request: Request
    deadline: str  # as it stands in a sentence
    requested_kwh: float
    delivered_kwh: float
    on_time: int
    late: list[LateVehicle]
    causes: Causes

    @property
    def verdict(self) -> str:
        is_missed = self.requested_kwh - self.delivered_kwh > MISSED_KWH
        return "missed" if is_missed else "met" if self.requested_kwh else "not needed"

    @property
    def amounts(self) -> tuple[str, str]:
        """The delivered and the requested kWh, as text."""
        return progress_texts(self.delivered_kwh, self.requested_kwh)

    @property
    def sentence(self) -> str:
        district = " ".join(self.request.district.split())
        delivered, requested = self.amounts
        asked = f"{district} asked for {requested} kWh by {self.deadline}"
        return {
            "not needed": f"{district} needed nothing by {self.deadline}.",
            "met": f"{asked}, and the request was met.",
            "missed": f"{asked} and got {delivered} kWh, so the request was missed.",
        }[self.verdict]

    @property
    def reasons(self) -> list[tuple[str, str]]:
        """The kWh and the words of each cause that had a part in a miss."""
        words = (
            "were beyond any policy's reach",
            "came in time and found no plug",
            "were sent, but were late, stranded or called back",
            "were not sent" + ", or were beyond reach" * bool(np.isnan(self.causes.beyond_reach_kwh)),
        )
        return [(kwh_text(kwh), why) for kwh, why in zip(self.causes, words, strict=True) if kwh > MISSED_KWH]


def outcomes(trace: AnyTrace, beyond_reach_kwh: Floats) -> list[Outcome]:
    """The outcomes of the requests, in the scenario's order."""
    spans = trace.order_spans()
    return [_outcome(trace, spans, index, kwh) for index, kwh in enumerate(beyond_reach_kwh.tolist())]


def _outcome(trace: AnyTrace, spans: OrderSpans, index: int, beyond_reach_kwh: float) -> Outcome:
    request = trace.scenario.requests[index]
    settled = trace.requests[index]
    stations = starting_stations(trace.scenario)
    spans = _spans_of(trace, spans, settled)
    in_district = np.append(stations["district"] == settled["district"], False)  # the last is for NONE
    gave = (spans.after["gave_from_s"] == settled["deadline_s"]) & in_district[spans.after["gave_at"]]
    is_sent = in_district[spans.ordered["target"]] & (spans.ordered["status"] != PLUGGED) & ~gave.any(axis=0)

    late = []
    for vehicle in np.flatnonzero((is_sent & ~spans.has_arrived)[-1:].any(axis=0)).tolist():
        state = spans.ordered[-1, vehicle]
        is_stranded = bool(spans.after["status"][-1, vehicle] == STRANDED)
        if is_stranded or state["booked_s"] > settled["deadline_s"]:  # or else its booking called it back
            late.append(LateVehicle(vehicle, trace.order_text(state["target"]), is_stranded))

    def offered_kwh(when: Bools) -> float:
        """The offers of the vehicles that are ever marked, each as it was in its last such span."""
        if not when.any():
            return 0.0
        last = spans.ordered[_last_rows(when), np.arange(when.shape[1])][when.any(axis=0)]
        power_kw = stations["power_kw"][last["target"]]
        window_s = settled["deadline_s"], settled["window_end_s"]
        return float(offers_kwh(last["grid_kwh"], power_kw, *window_s, last["booked_s"]).sum())

    # A vehicle that waits while a firm request is short lacks only a plug, whatever it is told later.
    is_queued = is_sent & spans.has_arrived & (spans.end_s >= settled["firm_s"])[:, None]
    requested_kwh = float(settled["energy_kwh"])
    delivered_kwh = min(requested_kwh, float(settled["offered_kwh"]))
    causes = _share_out(
        requested_kwh - delivered_kwh,
        beyond_reach_kwh,
        offered_kwh(is_queued),
        offered_kwh(is_sent & ~is_queued.any(axis=0)),
    )
    deadline = trace.clock.text(request.deadline_s)
    return Outcome(request, deadline, requested_kwh, delivered_kwh, int(settled["on_time"]), late, causes)


def _spans_of(trace: AnyTrace, spans: OrderSpans, settled: Record) -> OrderSpans:
    """The spans whose orders to a request's district are for that request, since each deadline ends them."""
    deadlines_s = trace.requests["deadline_s"][trace.requests["district"] == settled["district"]]
    since_s = deadlines_s[deadlines_s < settled["deadline_s"]].max(initial=0.0)
    start_s = np.append(0.0, spans.end_s[:-1])
    first, end = np.searchsorted(start_s, [since_s, settled["deadline_s"]])
    return OrderSpans._make(column[first:end] for column in spans)


def _last_rows(marks: Bools) -> Ints:
    return np.asarray(len(marks) - 1 - marks[::-1].argmax(axis=0))


def _share_out(short_kwh: float, *claims_kwh: float) -> Causes:
    parts_kwh = []
    for claim_kwh in claims_kwh:
        parts_kwh.append(float(np.minimum(claim_kwh, short_kwh)))
        short_kwh -= float(np.nan_to_num(parts_kwh[-1]))
    return Causes._make([*parts_kwh, short_kwh])
