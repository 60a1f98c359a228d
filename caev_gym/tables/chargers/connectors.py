"""Plugs that a row describes one by one: in numbered columns, a nested list or OpenStreetMap's tags."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...maps.readers import amenities
from ..numbers import KILO, to_number, unit_in
from ..records import flatten
from ..table import Column, Table, fits, normalize_header
from . import headers
from .columns import MOST_PLUGS, holds_counts, mend_watts, ratings_kw, unknown, whole_numbers

_ABSENT = "0( 0+)?|no|false"


class Plugs(NamedTuple):
    """The plugs of each row. NaN stands for unknown."""

    counts: Floats
    power_kw: Floats  # of one plug


def described_plugs(table: Table, tagged: list[dict[str, str]] | None) -> Plugs | None:
    """The plugs that the rows describe, given their `osm_tags`, or None if they describe none."""
    if not tagged:
        return _nested(table) or _numbered(table)
    for column in table.matching(r"(socket|capacity|charging station)\b.*|maxpower"):
        column.is_used = True
    counts, powers_kw = ([read(row) for row in tagged] for read in (amenities.plugs, amenities.power_kw))
    return Plugs(np.array(counts, float), np.array(powers_kw, float))


def osm_tags(table: Table) -> list[dict[str, str]] | None:
    """Each row's OpenStreetMap tags, if the table is an export from there."""
    keys = [column.title.rpartition(".")[2].lower() for column in table.columns]
    if "amenity" in keys:  # GIS programs write `socket_type2_output`
        keys = [re.sub(r"_(output|current|voltage)$", r":\1", key) for key in keys]
        keys = [re.sub(r"^(socket|capacity)_", r"\1:", key) for key in keys]
    has_chargers = "amenity" in keys and "charging_station" in table.columns[keys.index("amenity")].texts()
    if not has_chargers and not any(key.startswith(("socket:", "charging_station:")) for key in keys):
        return None
    rows = zip(*map(Column.texts, table.columns), strict=True)
    return [{key: text for key, text in zip(keys, row, strict=True) if text} for row in rows]


def _nested(table: Table) -> Plugs | None:
    """The plugs that a cell lists as JSON objects, as in Open Charge Map and OCPI."""
    for column in table.matching(rf"(.* )?{headers.PLUG}"):
        lists = [_objects(text) for text in column.texts()]
        if any(lists):
            column.is_used = True
            rows = np.array([row for row, items in enumerate(lists) for _ in items])
            counts, powers_kw = np.array([_item(item) for items in lists for item in items]).T
            mend_watts(column, powers_kw, rows)
            return _summed(table, rows, counts, powers_kw)
    return None


def _numbered(table: Table) -> Plugs | None:
    """The plugs in columns such as `connector1Type` and `connector1RatedOutputKW`, or `P1 [kW]`."""
    groups: defaultdict[int, list[tuple[Column, str]]] = defaultdict(list)
    for column in table.columns:
        match = re.fullmatch(headers.NUMBERED, normalize_header(column.title[:100]))
        if match and not re.search(r"\b(level|ccs|mode)$", match["before"]):
            words = match["before"] + match["after"]
            rest = re.sub(rf"\b{headers.PLUG}".replace(" ", " ?"), "", words, count=1)
            groups[int(match["number"])].append((column, " ".join(rest.split())))
    if not groups.keys() & {0, 1} or any(map(holds_counts, table.matching(headers.BY_KIND))):
        return None
    numbered = [_numbered_plug(table, columns) for columns in groups.values()]
    stated, is_there, powers_kw = map(np.array, zip(*numbered, strict=True))
    rows = np.tile(np.arange(len(table)), len(groups))
    plugs = _summed(table, rows, np.where(np.isnan(stated), is_there, stated).ravel(), powers_kw.ravel())
    plugs.counts[(stated == 0).any(axis=0) & ~is_there.any(axis=0)] = 0
    return plugs


def _numbered_plug(table: Table, columns: list[tuple[Column, str]]) -> tuple[Floats, Bools, Floats]:
    """A numbered plug's stated count, whether the row names it at all, and its power.

    Each column comes with what its header says besides the plug and its number.
    """
    is_there = np.zeros(len(table), bool)
    count, power_kw = unknown(table), unknown(table)
    for column, subject in columns:
        if fits(rf"{headers.OWN_POWER}|p( k?w)?", subject):
            power_kw = np.fmax(power_kw, ratings_kw(column))
        elif fits(headers.ITEM_COUNT, subject):
            count = whole_numbers(column)
        elif not fits(r"(u?id|typ\w*|tipo|standard|name)?", subject):
            continue
        column.is_used = True
        is_there |= [cell != "" and not fits(_ABSENT, normalize_header(str(cell))) for cell in column.cells()]
    return count, is_there, power_kw


def _summed(table: Table, rows: Ints, counts: Floats, powers_kw: Floats) -> Plugs:
    """Add up groups of like plugs, each of which belongs to one of `rows`."""
    rated = np.where(np.isnan(powers_kw), 0, counts)
    total = np.bincount(rows, counts, len(table))
    total_rated = np.bincount(rows, rated, len(table))
    total_kw = np.bincount(rows, rated * np.nan_to_num(powers_kw), len(table))
    mean_kw = total_kw / np.where(total_rated > 0, total_rated, np.nan)
    return Plugs(np.where(total > 0, total, np.nan), mean_kw)


def _objects(text: str) -> list[dict[str, Any]]:
    if text.startswith("["):
        with suppress(ValueError, RecursionError):
            return [item for item in json.loads(text) if isinstance(item, dict)]
    return []


def _item(item: dict[str, Any]) -> tuple[float, float]:
    """How many plugs a listed object stands for, and the power of its strongest cable."""
    stated = [to_number(str(item[key])) for key in item if fits(headers.ITEM_COUNT, normalize_header(key))]
    count = next((count for count in stated if 1 <= count <= MOST_PLUGS), 1)
    return int(count), max((power for power in _item_powers_kw(item) if power > 0), default=np.nan)


def _item_powers_kw(item: dict[str, Any]) -> Iterator[float]:
    for path, value in flatten(item):
        key = path.rpartition(".")[2]
        if fits(headers.OWN_POWER, normalize_header(key)):
            yield to_number(str(value), KILO, KILO[unit_in(key, KILO) or "kw"])
        for inner in _objects(json.dumps(value) if isinstance(value, list) else str(value)):
            yield from _item_powers_kw(inner)
