"""How many plugs each row adds to its site, and their power. A row may be a plug, a device or a site."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ..numbers import to_number
from ..table import Column, Table, titles
from . import headers
from .columns import holds_counts, mend_watts, positive_kw, ratings_kw, unknown, whole_numbers
from .connectors import Plugs, described_plugs, osm_tags


def read_plugs(
    table: Table, sites: Ints, names: Ints, count_names: Sequence[str], power_name: str | None
) -> Plugs:
    """Read each row's plugs, from any columns that the user named.

    `sites` numbers the rows' places, and `names` their names.
    """
    tagged = osm_tags(table)
    listed = described_plugs(table, tagged)
    counts, sharing = _counts(table, sites, names, count_names, listed, is_osm=bool(tagged))
    power_kw = _power_kw(table, sites, power_name, listed, counts, sharing)
    _name_unused(table, may_lack_count=bool(count_names or np.isnan(sharing).all()))
    return Plugs(counts, power_kw)


def _counts(
    table: Table, sites: Ints, names: Ints, named: Sequence[str], listed: Plugs | None, is_osm: bool
) -> tuple[Floats, Floats]:
    """The plugs that each row adds, and the number that its total power would be shared among.

    The second is all NaN if nothing in the table counts plugs.
    """
    columns = [] if is_osm and not named else _count_columns(table, sites, named)
    values = np.reshape([whole_numbers(column) for column in columns], (-1, len(table)))
    counts = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    if listed is not None:  # Open Charge Map writes 0 for a count that it does not know
        counts[(counts == 0) & np.isfinite(listed.counts)] = np.nan
        counts[np.isnan(counts) & (listed.counts == 0)] = 0
    table.note_rows("left out for having 0 plugs", counts == 0)
    if listed is not None and np.isfinite(listed.counts).any():
        missing = np.isnan(counts) & np.isfinite(listed.counts)
        table.note_rows("counted the plugs that each row describes", missing)
        counts[missing] = listed.counts[missing]
        return counts, counts
    ids = [column for column in table.matching(headers.PLUG_ID) if column.is_filled()]
    if np.isfinite(counts).any():
        return _without_repeats(columns[0], sites, names, counts, has_plug_ids=bool(ids))
    if is_osm or not (ids or np.bincount(sites).max() > 1):
        return counts, counts
    table.notes.append("no column counts the plugs, so each row is taken as one")
    counts = np.where(_repeated_plugs(table, sites), 0.0, 1.0)
    return counts, unknown(table)


def _count_columns(table: Table, sites: Ints, named: Sequence[str]) -> list[Column]:
    if named:
        return list(dict.fromkeys(table.named("plugs", name) for name in named))
    if not (columns := table.matching(headers.AFDC_COUNTS)):
        ordinals = {c for c in table.matching(headers.PLUG_NUMBER) if _numbers_the_rows(c, sites)}
        others = {column for column in table.columns if column.is_used} | ordinals
        if column := table.find("plugs", None, *headers.PLUGS, but=others):
            return [column]
        others |= {c for c in table.matching(headers.LIKELY_PLUGS) if not holds_counts(c)}
        if column := table.find("plugs", None, headers.LIKELY_PLUGS, but=others):
            table.notes.append(f"took {column} as the number of plugs; set `plugs` if it is not")
            return [column]
        columns = [c for c in table.matching(headers.BY_KIND) if c not in others and holds_counts(c)]
    if columns:
        table.notes.append(f"added up the plugs in {titles(columns)}")
    return columns


def _numbers_the_rows(column: Column, sites: Ints) -> bool:
    """Whether the rows of each site run 1, 2, 3 and so on."""
    values = column.mapped(to_number)
    groups = _groups(sites)
    counts_up = all(sorted(values[rows]) == [*range(1, len(rows) + 1)] for rows in groups)
    return len(groups) < len(values) and counts_up


def _without_repeats(
    column: Column, sites: Ints, names: Ints, counts: Floats, has_plug_ids: bool
) -> tuple[Floats, Floats]:
    """Count a site's total once, where each of the site's rows repeats it."""
    table = column.table
    site_ids = _site_ids(table, sites)
    is_repeat = _repeated_plugs(table, sites)
    labels = (sites if site_ids is None else site_ids).copy()
    is_row_per_plug = has_plug_ids or (counts.max() > 2 and (counts == np.bincount(sites)[sites]).all())
    for rows in (*_groups(sites), *_groups(names)) if is_row_per_plug else ():
        if set(counts[rows][np.isfinite(counts[rows])]) == {(~is_repeat[rows]).sum()}:
            labels[rows] = -1 - rows[0]  # one site, though each plug has a station id or a place of its own
    groups = _groups(labels)
    shared = [rows for rows in groups if len(rows) > 1]
    repeating = [rows for rows in shared if np.ptp(counts[rows]) == 0 and counts[rows[0]] > 1]
    if has_plug_ids:
        repeating = [rows for rows in shared if (counts[rows] > 1).any()]
    elif repeating and not _are_totals(column, counts, groups, has_site_ids=site_ids is not None):
        repeating = []
    sharing = counts.copy()
    for rows in repeating:
        sharing[rows] = total = np.nanmax(counts[rows])
        rows = rows[counts[rows] != 0]
        if has_plug_ids:
            total = max(total, (~is_repeat[rows]).sum())
        own = rows[~is_repeat[rows]] if not is_repeat[rows].all() else rows[:1]
        counts[own] = total // len(own) + (np.arange(len(own)) < total % len(own))
    counts[is_repeat] = 0
    if repeating:
        what = f"counted {column} once for each site, since the site's rows repeat its total"
        table.note_rows(what, np.concatenate(repeating))
    equal = [rows for rows in _groups(sites) if len(rows) > 1 and np.ptp(sharing[rows]) == 0]
    what = (
        f"added up equal values of {column} at one place, as separate devices; "
        "if they are the site's total, keep one row for each site"
    )
    added = [row for rows in equal if counts[rows].sum() > sharing[rows[0]] > 1 for row in rows]
    table.note_rows(what, added)
    return counts, sharing


def _are_totals(column: Column, counts: Floats, groups: list[Ints], has_site_ids: bool) -> bool:
    """Whether the counts are sites' totals: two rows of 2 plugs may be two devices, or one site's plugs."""
    shared = [rows for rows in groups if len(rows) > 1]
    if np.mean([np.ptp(counts[rows]) == 0 for rows in shared]) < 0.9:
        return False
    if column.is_called(rf".*{headers.SITE}.*"):
        return True
    if np.mean([counts[rows[0]] == len(rows) for rows in groups]) >= 0.9:  # a row for each plug
        return has_site_ids or any(len(rows) != 2 for rows in groups)
    devices = [other.texts() for other in column.table.matching(headers.DEVICE)]
    is_named_total = column.is_called(r".*total.*")
    differ = any(len(set(texts[rows])) > 1 for texts in devices for rows in shared)
    covers_rows = all(counts[rows[0]] >= len(rows) for rows in shared)
    return (is_named_total or (has_site_ids and not differ)) and covers_rows


def _site_ids(table: Table, sites: Ints) -> Ints | None:
    """A number for each row's site, if the table has ids for them."""
    for column in table.matching(headers.SITE_ID):
        ids = [text if re.search(r"\d", text) else "" for text in column.texts()]
        if any(ids):  # those without a digit are such as "not applicable"
            keys = [text or f"at {site}" for text, site in zip(ids, sites, strict=True)]
            return np.unique(keys, return_inverse=True)[1]
    return None


def _repeated_plugs(table: Table, sites: Ints) -> Bools:
    """The rows that list another cable of a plug, which serves one vehicle at a time."""
    is_repeat = np.zeros(len(table), bool)
    for column in table.matching(headers.EVSE_ID)[:1]:
        ids = pd.DataFrame({"id": column.texts(), "site": sites})
        is_repeat = (ids.duplicated() & ids["id"].str.contains(r"\d")).to_numpy()
    table.note_rows("left out for repeating a plug's id", is_repeat)
    return is_repeat


def _power_kw(
    table: Table, sites: Ints, name: str | None, listed: Plugs | None, counts: Floats, sharing: Floats
) -> Floats:
    """The plugs' power, from their own ratings or else as a share of the row's total."""
    others = [column for column in table.columns if column.is_used or column.is_called(headers.POWER_OF_ROW)]
    power_kw = unknown(table) if listed is None or name else listed.power_kw.copy()
    if column := table.find("power_kw", name, headers.POWER, headers.OWN_POWER, but=others):
        own_kw = ratings_kw(column)
        power_kw = np.where(np.isnan(own_kw), power_kw, own_kw)
    if name is None and (column := table.find("power_kw", None, headers.POWER_OF_ROW)):
        is_of_site = column.is_called(rf".*{headers.SITE}.*")
        if np.isnan(sharing).all() or is_of_site:  # each of the site's rows repeats it
            sharing = np.fmax(sharing, np.bincount(sites, counts)[sites])
        share_kw = positive_kw(column) / np.maximum(sharing, 1)
        share_kw[np.isfinite(power_kw)] = np.nan
        mend_watts(column, share_kw)
        shared = np.isfinite(share_kw)
        table.note_rows(f"shared {column} among the plugs", shared)
        power_kw[shared] = share_kw[shared]
    return power_kw


def _name_unused(table: Table, may_lack_count: bool) -> None:
    """Name the unused columns that may give a power or a count, in whatever language."""
    unused = [column for column in table.columns if not column.is_used]
    powers = [column for column in unused if column.is_called(headers.LOOKS_LIKE_POWER)]
    powers = [column for column in powers if any(re.match(r"\d", text) for text in column.texts())]
    counts = [column for column in unused if may_lack_count or column.is_called(headers.LOOKS_LIKE_COUNT)]
    counts = [c for c in counts if c not in powers and not c.is_called(headers.NO_COUNT)]
    counts = [column for column in counts if holds_counts(column, most=500)]
    for columns, what, option in (counts, "count plugs", "plugs"), (powers, "give a power", "power_kw"):
        if columns:
            table.notes.append(f"did not use {titles(columns)}, which may {what}; set `{option}` if so")


def _groups(labels: Ints) -> list[Ints]:
    """The rows that have each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
