"""Readings on a regular grid of the wall clock, on which every day has 24 hours."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..units import DAY_S, HOUR_S


@dataclass(frozen=True, eq=False)
class Series:
    """Means over consecutive intervals. Times count seconds from 1970-01-01 00:00 on the wall clock."""

    start_s: int  # a multiple of the interval
    interval_s: int  # divides an hour
    values: Floats  # such as kW, or prices

    @property
    def end_s(self) -> int:
        return self.start_s + self.interval_s * len(self.values)

    def cut(self, start_s: int, end_s: int, interval_s: int) -> "Series":
        """The part between two times, averaged to an interval that is a multiple of its own."""
        first, last = ((time_s - self.start_s) // self.interval_s for time_s in (start_s, end_s))
        means = self.values[first:last].reshape(-1, interval_s // self.interval_s).mean(axis=1)
        return Series(start_s, interval_s, means)

    def with_peak(self, peak_kw: float | None) -> "Series":
        """The series scaled so that this is its highest power, if one is given."""
        if peak_kw is None:
            return self
        if (highest := float(self.values.max())) <= 0:
            raise InputError("no reading is above 0, so `peak_kw` cannot scale it. Remove the option.")
        return Series(self.start_s, self.interval_s, self.values * (peak_kw / highest))

    def span(self) -> str:
        return format_span(self.start_s, self.end_s)


def format_span(first_s: int, last_s: int) -> str:
    return f"{format_timestamp(first_s)} to {format_timestamp(last_s)}"


def format_timestamp(time_s: int) -> str:
    return str(np.datetime64(int(time_s), "s")).replace("T", " ").removesuffix(":00")


def regular(times_s: Ints, values: Floats) -> tuple[Series, list[str]]:
    """Readings in any order as a series, and notes on what was mended.

    People's demand follows the wall clock, so the hour that autumn repeats is averaged, and the hour that
    spring skips holds the reading before it, like any gap that short.
    """
    stamps_s, stamp_of_row, repeats = np.unique(times_s, return_inverse=True, return_counts=True)
    means = np.bincount(stamp_of_row, values) / repeats
    interval_s = _interval_s(stamps_s)
    _refuse_conflicts(np.unique(times_s[~np.isclose(values, means[stamp_of_row])]))
    steps_s = np.diff(stamps_s)
    if (wide := np.flatnonzero(steps_s > HOUR_S + interval_s)).size:
        last, following = map(format_timestamp, stamps_s[wide[0] : wide[0] + 2])
        raise InputError(
            f"there is no reading between {last} and {following}. "
            "Fill the gap, or keep only the rows on one side of it."
        )
    held = np.append(steps_s // interval_s, 1)
    notes = []
    if (repeated := stamps_s[repeats > 1]).size:
        notes.append(f"averaged {repeated.size} repeated time(s), first at {format_timestamp(repeated[0])}")
    if missing := held.sum() - held.size:
        before = format_timestamp(stamps_s[np.argmax(held > 1)])
        notes.append(f"filled {missing} missing time(s) with the reading before, first after {before}")
    if late_s := int(stamps_s[0] % interval_s):
        notes.append(f"moved every time {late_s} s back, to the start of its interval")
    return Series(int(stamps_s[0]) - late_s, interval_s, np.repeat(means, held)), notes


def usual_step_s(times_s: Ints | Floats) -> int:
    """The most common step from one time to the next, or 0 if there is only one time."""
    steps_s, counts = np.unique(np.diff(np.unique(times_s)), return_counts=True)
    return int(steps_s[counts.argmax()]) if len(steps_s) else 0


def _interval_s(stamps_s: Ints) -> int:
    if len(stamps_s) < 2:
        raise InputError("a series needs readings at two times or more.")
    interval_s = usual_step_s(stamps_s)
    if HOUR_S % interval_s or interval_s < 60:
        raise InputError(
            f"the readings are {interval_s / 60:g} minutes apart. "
            "Give one every 1 to 60 minutes, at a step that divides the hour."
        )
    if (off := np.flatnonzero(np.diff(stamps_s) % interval_s)).size:
        raise InputError(
            f"{format_timestamp(stamps_s[off[0] + 1])} breaks the step of {interval_s / 60:g} minutes. "
            "Space the readings evenly."
        )
    return interval_s


def _refuse_conflicts(conflicts_s: Ints) -> None:
    """Refuse differing readings of one time, but for the hour of one night a season when clocks go back."""
    for night_s in np.split(conflicts_s, np.flatnonzero(np.diff(conflicts_s) > 90 * DAY_S) + 1):
        if night_s.size and (np.ptp(night_s) >= HOUR_S or 4 < night_s[0] % DAY_S // HOUR_S < 23):
            raise InputError(
                f"{format_timestamp(night_s[-1])} has differing readings, "
                "and no change of the clocks explains them. "
                "Keep one row for each time."
            )
