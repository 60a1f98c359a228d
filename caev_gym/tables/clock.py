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


def regular(
    times_s: Ints,
    values: Floats,
    lengths_s: Ints | None = None,
    is_energy: bool = False,
    keeps_gaps: bool = False,
) -> tuple[Series, list[str]]:
    """Readings in any order as a series at their finest step, and notes on what was mended.

    People's demand follows the wall clock, so the hour that autumn repeats is averaged, and the hour that
    spring skips holds the reading before it, like any gap that short. A longer one is an error, or else NaN.
    Energy becomes the mean power over each reading's own interval.
    """
    lengths_s = interval_lengths_s(times_s) if lengths_s is None else lengths_s
    stamps_s, first_row, stamp_of_row, repeats = np.unique(
        times_s, return_index=True, return_inverse=True, return_counts=True
    )
    lengths_s = lengths_s[first_row]
    means = np.bincount(stamp_of_row, values) / repeats * (HOUR_S / lengths_s if is_energy else 1)
    interval_s = int(np.gcd.reduce(lengths_s))
    gaps_s = np.append(np.diff(stamps_s) - lengths_s[:-1], 0)
    if (off := np.flatnonzero((gaps_s < 0) | (gaps_s % interval_s > 0))).size:
        raise InputError(
            f"{format_timestamp(stamps_s[off[0] + 1])} breaks the step of {lengths_s[off[0]] // 60} minutes. "
            "Space the readings evenly."
        )
    notes = []
    if (wide := np.flatnonzero(gaps_s > HOUR_S)).size:
        gap = "no reading between {} and {}".format(*map(format_timestamp, stamps_s[wide[0] : wide[0] + 2]))
        if not keeps_gaps:
            raise InputError(f"there is {gap}. Fill the gap, or keep only the rows on one side of it.")
        notes.append(f"left {wide.size} gap(s) of over an hour empty; the first has {gap}")
    filled_s = np.where(gaps_s > HOUR_S, 0, gaps_s)
    if (changes := np.flatnonzero(np.diff(lengths_s))).size:
        minutes = "from {} to {} minutes".format(*lengths_s[changes[0] : changes[0] + 2] // 60)
        notes.append(f"the step changes {minutes} at {format_timestamp(stamps_s[changes[0] + 1])}")
    if (repeated := stamps_s[repeats > 1]).size:
        notes.append(f"averaged {repeated.size} repeated time(s), first at {format_timestamp(repeated[0])}")
    if missing := filled_s.sum() // interval_s:
        last = format_timestamp(stamps_s[np.argmax(filled_s > 0)])
        notes.append(f"filled {missing} missing time(s) with the reading before, first after {last}")
    if late_s := int(stamps_s[0] % interval_s):
        notes.append(f"moved every time {late_s} s back, to the start of its interval")
    held = np.column_stack([lengths_s + filled_s, gaps_s - filled_s]) // interval_s  # each value, then NaN
    spread = np.repeat(np.column_stack([means, np.full(len(means), np.nan)]), held.ravel())
    return Series(int(stamps_s[0]) - late_s, interval_s, spread), notes


def interval_lengths_s(starts_s: Ints | Floats) -> Ints:
    """How long each interval lasts. A step that recurs is a length, and any other one passes over a gap."""
    stamps_s, stamp_of_row = np.unique(starts_s, return_inverse=True)
    if len(stamps_s) < 2:
        raise InputError("a series needs readings at two times or more.")
    usual_s = usual_step_s(starts_s)
    if HOUR_S % usual_s or usual_s < 60:
        raise InputError(
            f"the readings are {usual_s / 60:g} minutes apart. "
            "Give one every 1 to 60 minutes, at a step that divides the hour."
        )
    steps_s = np.diff(stamps_s).astype(np.int64)
    run = np.cumsum(np.diff(steps_s, prepend=steps_s[0]) != 0)
    least = np.where(np.isin(run, run[[0, -1]]), 2, np.where(steps_s < usual_s, 3, 12))  # steps in a row
    recurs = (np.bincount(run)[run] >= least) & (HOUR_S % steps_s == 0) & (steps_s >= 60)
    is_length = np.append(recurs | (steps_s == usual_s), False)
    latest = np.maximum.accumulate(np.where(is_length, np.arange(len(stamps_s)), is_length.argmax()))
    return steps_s[latest][stamp_of_row]


def covered_gaps_s(starts_s: Ints, lengths_s: Ints, energies_kwh: Floats) -> Ints:
    """How much of the gap after it each reading covers.

    A few longer steps look like missing rows, but their readings hold so much more energy than those around.
    """
    stamps_s, first_row, stamp_of_row = np.unique(starts_s, return_index=True, return_inverse=True)
    lengths_s = lengths_s[first_row]
    steps_s = np.append(np.diff(stamps_s), lengths_s[-1])
    has_gap = (steps_s > lengths_s) & (HOUR_S % steps_s == 0)
    powers = np.abs(energies_kwh[first_row]) / lengths_s
    around = np.interp(stamps_s, stamps_s[~has_gap], powers[~has_gap])
    is_fuller = has_gap & (powers > around * np.sqrt(steps_s / lengths_s))  # halfway, as a ratio
    stretch = np.cumsum(~has_gap)
    is_longer = np.bincount(stretch, is_fuller) >= np.maximum(2, 0.75 * np.bincount(stretch, has_gap))
    return np.where(has_gap & is_longer[stretch], steps_s - lengths_s, 0)[stamp_of_row]


def usual_step_s(times_s: Ints | Floats) -> int:
    """The most common step from one time to the next, or 0 if there is only one time."""
    steps_s, counts = np.unique(np.diff(np.unique(times_s)), return_counts=True)
    return int(steps_s[counts.argmax()]) if len(steps_s) else 0


def unexplained_conflict_s(times_s: Ints, values: Floats) -> int | None:
    """A time with differing readings, but for the hour of one night a season when clocks go back."""
    _, stamp_of_row, repeats = np.unique(times_s, return_inverse=True, return_counts=True)
    means = np.bincount(stamp_of_row, values) / repeats
    conflicts_s = np.unique(times_s[~np.isclose(values, means[stamp_of_row])])
    for night_s in np.split(conflicts_s, np.flatnonzero(np.diff(conflicts_s) > 90 * DAY_S) + 1):
        if night_s.size:
            is_night = np.ptp(night_s) < HOUR_S and not 4 < night_s[0] % DAY_S // HOUR_S < 23
            if not is_night or not may_change(night_s[0]) or len(night_s) == len(repeats):
                return int(night_s[-1])
    return None


def may_change(time_s: float) -> bool:
    """Whether a time falls in a month in which clocks change, somewhere."""
    return int(format_timestamp(int(time_s))[5:7]) in (2, 3, 4, 9, 10, 11)
