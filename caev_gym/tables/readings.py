"""The path from a table to a regular series, which power and prices share."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError, suggest
from ..units import HOUR_S
from .clock import (
    Series,
    covered_gaps_s,
    format_timestamp,
    interval_lengths_s,
    regular,
    unexplained_conflict_s,
    usual_step_s,
)
from .numbers import cell_unit, to_number, unreadable
from .quantities import POWER, PRICE, Quantity, Unit, read_values
from .table import Cell, Column, Table, titles
from .times import (
    NOT_A_TIME,
    READING,
    TIME,
    TimeOptions,
    Times,
    date_columns,
    elapsed_s,
    is_clock,
    is_end,
    read_times,
)

_COUNTER = r"(id|index|row|n|no|nr|unnamed \d+)?"
_RUNNING_TOTAL = (
    r".*(meter read|register|[ck]umul|counter|running|z\w+hlerstand|meterstand|\bindex\b|lettura|lectura).*"
)
_LONGEST_RISE_S = 12 * HOUR_S  # of a load, or of sunshine
_ROUND_S = 300  # a stated end such as 00:59 is rounded up to this


def read_series(
    table: Table,
    quantity: Quantity,
    options: TimeOptions,
    name: str | None,
    unit_name: str | None,
    where: Mapping[str, str | int] | None,
    cumulative: bool | None = False,
) -> Series:
    """A table's readings in kW, or in money for a kWh. The arguments are the options of `load_series`."""
    _keep_rows(table, where or {})
    times = read_times(table, options)
    _allow_only_margins(table, times)
    column = table.named("column", name) if name else _value_column(table, times, quantity)
    values, unit = read_values(column, quantity, unit_name)
    if quantity is PRICE:
        doubt = "; set `unit` if it is in cents" if "cents per kWh" in unit.admits and not unit_name else ""
        table.notes.append(f"took {column} as a price {unit.name.replace('cents', 'in cents')}{doubt}")
    dated = np.isfinite(times.starts_s)
    column.refuse(unreadable(column, values) & dated, "is not a number. Mend or empty the cell.")
    table.note_rows("left out for having no reading", np.isnan(values) & dated)
    known = dated & np.isfinite(values)
    starts_s: Ints = times.starts_s[known].astype(np.int64)
    values = values[known]
    if (time_s := unexplained_conflict_s(starts_s, values)) is not None:
        raise _conflict(column, times, time_s)
    stated_s = _stated_lengths_s(table, times, options)[known]
    usual_s = interval_lengths_s(times.starts_s[dated])[known[dated]]
    is_stated = np.isfinite(stated_s) & (usual_s >= _ROUND_S)
    lengths_s: Ints = np.where(is_stated, stated_s, usual_s).astype(np.int64)
    if len(np.unique(starts_s)) < 2:
        raise InputError("a series needs readings at two times or more.")
    if cumulative is None and (unit.is_energy or unit is POWER.default):
        cumulative = _is_running_total(column, starts_s, values, unit)
    if cumulative:
        starts_s, values = _rises(column, starts_s + times.were_ends * lengths_s, values)
        lengths_s = interval_lengths_s(starts_s)
    elif unit.is_energy and not is_stated.any():
        more_s = covered_gaps_s(-(starts_s + lengths_s) if times.were_ends else starts_s, lengths_s, values)
        starts_s -= times.were_ends * more_s
        lengths_s += more_s
        what = "took readings to cover the gaps beside them, since they hold more energy than those around"
        table.note_rows(what, np.flatnonzero(known)[more_s > 0])
    is_energy = unit.is_energy or bool(cumulative)
    series, notes = regular(starts_s, values, lengths_s, is_energy, keeps_gaps=quantity is PRICE)
    table.notes += notes
    return series


def _keep_rows(table: Table, where: Mapping[str, str | int]) -> None:
    """Keep the rows that have these values. Those that have none, such as a row of units, stay too."""
    if not isinstance(where, Mapping):
        raise InputError(f"`where` gives a column and its value, as in {{'Zone': 'East'}}, not {where!r}.")
    for name, value in where.items():
        column = table.named("where", str(name))
        column.is_used = True
        texts = column.texts()
        is_chosen = np.array([text.casefold() == str(value).casefold() for text in texts])
        if not is_chosen.any():
            hint = suggest(str(value), list(dict.fromkeys(texts))[:30])
            raise InputError(f"`where`: no row has {value!r} under {column}. {hint}")
        table.notes.append(
            f"read the {is_chosen.sum():,} of {len(table):,} rows with {value!r} under {column}"
        )
        table.keep(is_chosen | (texts == ""))


def _allow_only_margins(table: Table, times: Times) -> None:
    """Take undated rows under the header or at the foot as remarks, and refuse any others."""
    dated = np.flatnonzero(np.isfinite(times.starts_s)).tolist()
    undated = np.flatnonzero(~np.isfinite(times.starts_s)).tolist()
    for row in undated:
        if not dated or dated[0] < row < dated[-1] or re.match(r"\d", times.columns[0].text(row)):
            also = "".join(f" with {column.text(row)[:20]!r}" for column in times.columns[1:])
            raise InputError(f"{times.columns[0].where(row)}{also} {NOT_A_TIME}")
        legend = [f"{column.title}: {column.text(row)}" for column in table.columns]
        table.remarks += legend if row < dated[0] else [table.columns[0].text(row)]
    table.note_rows("left out for having no date", undated)


def _value_column(table: Table, times: Times, quantity: Quantity) -> Column:
    """The only column with readings, or the only one that the titles and the legend leave."""

    def is_reading(cell: Cell) -> bool:
        suffix = cell_unit(cell)
        return math.isfinite(to_number(cell, {suffix: 1} if re.fullmatch(quantity.suffix, suffix) else {}))

    others = set(table.matching(_COUNTER, TIME)) - set(table.matching(READING, quantity.title))
    others |= {*times.columns, *date_columns(table, ends=True)}
    columns = [c for c in table.columns if c not in others and not c.is_used and c.mapped(is_reading).any()]
    if not columns:
        raise InputError(f"found no readings under {table}. Add a column of them, or set `column`.")
    main = [column for column in columns if not column.is_called(quantity.lesser)]
    chosen = [column for column in main or columns if quantity.read_unit(column.legend())] or main or columns
    if len(chosen) > 1:
        raise InputError(f"the columns {titles(chosen)} each hold numbers. Name one in `column`.")
    if len(columns) > 1:
        table.notes.append(f"read {chosen[0]} of {titles(columns)}; set `column` for another")
    elif not main:
        table.notes.append(f"read {chosen[0]}, the only numbers, though they may be a forecast or a cost")
    return chosen[0]


def _conflict(column: Column, times: Times, time_s: int) -> InputError:
    """The error for differing readings of one time. It names any column that tells those rows apart."""
    others = [other for other in column.table.columns if other not in (column, *times.columns)]
    advice = "Keep one row for each time."
    if keys := [other for other in others if len(set(other.texts()[times.starts_s == time_s])) > 1]:
        key = min(keys, key=lambda other: len(set(other.texts())))
        labels = list(dict.fromkeys(key.texts()))[:20]
        advice = (
            f"The rows differ in {key}, which has {labels}. "
            f"Choose one with the option `where`, as in {{{key.title!r}: {labels[0]!r}}}."
        )
    fault = "has differing readings, and no change of the clocks explains them"
    return InputError(f"{format_timestamp(time_s)} {fault}. {advice}")


def _stated_lengths_s(table: Table, times: Times, options: TimeOptions) -> Floats:
    """How long each row's interval lasts up to its stated end, or NaN if it states none that fits."""
    if times.were_ends:
        return np.full(len(table), np.nan)
    timed = [*filter(is_clock, table.columns), *date_columns(table, ends=True)]
    ends = [column for column in timed if is_end(column) and column not in times.columns]
    spans_s = times.spans_s
    with suppress(InputError):  # such a column may be a contract's end, which must not refuse the file
        spans_s = elapsed_s(times, ends[0], options) if ends else spans_s
    stated_s = np.ceil(spans_s / _ROUND_S) * _ROUND_S
    stamps_s = np.append(np.unique(times.starts_s[np.isfinite(times.starts_s)]), [np.inf])
    room_s = stamps_s[np.searchsorted(stamps_s[:-1], times.starts_s, "right")] - times.starts_s
    fits = np.isin(HOUR_S / np.maximum(stated_s, 1), (1, 2, 3, 4, 6, 12)) & (stated_s <= room_s)
    return np.where(fits, stated_s, np.nan)


def _is_running_total(column: Column, starts_s: Ints, values: Floats, unit: Unit) -> bool:
    """Whether readings are a meter's total. That hardly ever falls, as load does."""
    steps = np.diff(values[np.argsort(starts_s, kind="stable")])
    rises = steps[steps > 0]
    if 5 * (steps < 0).sum() >= len(rises):
        return False
    if column.is_called(_RUNNING_TOTAL):
        return True
    doubt = f"{column} keeps rising, like a meter's running total"
    is_high = (len(rises) >= 3 or unit.is_energy) and np.median(values) > 100 * np.median(rises)
    is_called_total = len(rises) >= 6 and column.is_called(r".*(total|gesamt|today).*")
    rises_long = len(rises) >= 96 or len(rises) * usual_step_s(starts_s) > _LONGEST_RISE_S
    if is_high or is_called_total or (rises_long and unit.is_energy):
        raise InputError(f"{doubt}. Set `cumulative` to true if it is one, or else to false.")
    if len(rises) >= (2 if unit.is_energy else 6):
        column.table.notes.append(f"{doubt}; set `cumulative` if it is one")
    return False


def _rises(column: Column, times_s: Ints, totals_kwh: Floats) -> tuple[Ints, Floats]:
    """The start and the energy of each interval between two readings of a running total."""
    order = np.lexsort((totals_kwh, times_s // HOUR_S))  # which also sorts out autumn's repeated hour
    times_s = times_s[order]
    rises_kwh = np.diff(totals_kwh[order])
    if (rises_kwh < 0).any():
        after = format_timestamp(times_s[np.argmax(rises_kwh < 0)])
        remedy = "Keep only the rows on one side of that, or set `cumulative` to false if it is no total."
        raise InputError(f"the running total in {column} falls after {after}. {remedy}")
    column.table.notes.append(f"took {column} as a meter's running total, and read how much it rises")
    is_whole = np.diff(times_s) == interval_lengths_s(times_s)[:-1]  # any other spans a gap, and is filled
    return times_s[:-1], pd.Series(rises_kwh).where(is_whole).ffill().bfill().to_numpy()
