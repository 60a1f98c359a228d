"""Tables of charging stations, as registers and towns publish them."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from . import places
from .numbers import KILO, read_numbers, unreadable
from .opening import open_table
from .table import Table

if TYPE_CHECKING:
    import pandas as pd

_TWO_DECIMALS = re.compile(r"\D*\d+\.\d{3,}\D+\d+\.\d{3}")
_MOST_PLUGS = 10_000
_MOST_KW = 4_000  # of one plug; more is a figure in watts

# Headers in English, Italian, German, French and Spanish, as `table.plain` spells them.
_SITE = r"(station|site|location|stazione|sito|standort|ladestation|estacion|emplazamiento)"
_OF = r"((of|di|de|del|della|der|du|de la) )?"
_NAMES = (  # a row takes the first of these that it fills
    rf"({_SITE}s? )?(name|title|bezeichnung)|(nome|nom|nombre|denominazione|denominacion)( {_OF}{_SITE})?",
    rf"{_SITE}|anzeigename.*",
    r"(street )?address|street|indirizzo|localita|via|strasse|adresse( station)?|direccion|calle",
    r"operator|operatore|gestore|titolare|betreiber|(nom )?operateur|operador",
    rf"({_SITE} )?id|id {_SITE}.*",
)
_PLUG = (
    r"(plugs?|connectors?|sockets?|outlets?|ports?|evses?|chargers?|(charge|charging) points?|stalls?|points"
    r"|prese|connettori|punti( (di )?ricarica)?|pdr|ladepunkte?|stecker|anschlue?sse|prises?|connecteurs?|pdc"
    r"|points? de (re)?charge|conectores|enchufes|tomas|puntos( de (re)?carga)?)"
)
_COUNT = r"(number|num|no|nr|n|nb|nbre|count|total|numero|anzahl|nombre|cantidad)"
_PLURAL = r"(?=.*(s|prese|ori|punt[ie].*|pdr|punkte|sse|s de .*)$)"  # "plug" alone is a type or an id
_PLUGS = (
    rf"{_COUNT} {_OF}{_PLUG}|{_PLUG} {_COUNT}",
    rf"{_PLURAL}{_PLUG}",
    "capacity",
)
_PLUGS_BY_KIND = r"ev (level \d evse num|dc fast count)"
_PLUG_ID = r"(evse|connector|plug|socket) u?id|id (evse|pdc.*|presa|connettore|conector)|ladepunkt id"
_UNIT = r"( (in |en )?(k?w|mw|kva))?"
_WATTS = r"(power|output|potenza|leistung|ladeleistung|puissance|puiss|potencia)"
_RATED = r"(max|maximum|rated|nominal|nominale|massima|maxima|maximale|erogabile|charging)"
_POWER = rf"({_RATED} |{_PLUG} )?({_WATTS}|kw)( {_RATED})?{_UNIT}( (per|pro|par|por|je) \w+)?{_UNIT}"
_POWER_BY_PLUG = rf"(p|(nenn)?leistung stecker) \d{_UNIT}"
_POWER_OF_ROW = (
    rf"(anschlussleistung|nennleistung( ladeeinrichtung)?|gesamtleistung|(total|site|station) {_WATTS}"
    rf"|{_WATTS} totale?){_UNIT}"
)
_PATTERNS = (*places.PATTERNS, *_NAMES[:1], *_PLUGS, _PLUGS_BY_KIND, _PLUG_ID, _POWER, _POWER_OF_ROW)


def load_stations(
    path: str | os.PathLike[str],
    *,
    name: str | None = None,
    lat: str | None = None,
    lon: str | None = None,
    plugs: str | None = None,
    power_kw: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> "pd.DataFrame":
    """Read a CSV, Excel or GeoJSON table of chargers, with a row per plug or per site.

    Returns a row per site: `name`, `lat`, `lon`, `plugs`, and `power_kw` per plug. The last two are missing
    where the file does not say. What was merged, assumed or left out is logged, and is in `attrs["notes"]`.

    The first five options name the file's column for that field. `sheet`, `encoding` and `decimal` ("." or
    ",") settle what the file leaves in doubt.
    """
    import pandas as pd

    names = (name, lat, lon, plugs, power_kw)
    with open_table(
        Path(path).expanduser(), _PATTERNS, names, sheet=sheet, encoding=encoding, decimal=decimal
    ) as table:
        points = _places(table, lat, lon)
        rows = pd.DataFrame({"name": _names(table, name), "lat": points[:, 0], "lon": points[:, 1]})
        rows_at_site = rows.groupby(["lat", "lon"])["lat"].transform("size").to_numpy()
        rows["plugs"] = counts = _plugs(table, plugs, rows_at_site)
        rows["power_kw"] = _power_kw(table, power_kw, counts)
        table.note_rows("left out for having 0 plugs", np.flatnonzero(counts == 0).tolist())
        sites = _merge(rows[rows["lat"].notna() & (counts != 0)], table.notes)
    sites.attrs["notes"] = table.notes
    return sites


def _places(table: Table, lat: str | None, lon: str | None) -> Floats:
    points = places.read_places(table, lat, lon)
    if points is None or np.isnan(points).all():
        raise InputError(
            f"found no latitudes and longitudes under {table.titles()}. "
            "Name their columns in the options `lat` and `lon`."
        )
    table.note_rows(
        "left out for having no usable coordinates", np.flatnonzero(np.isnan(points[:, 0])).tolist()
    )
    return points


def _names(table: Table, name: str | None) -> list[str | None]:
    columns = [table.named("name", name)] if name else [i for kind in _NAMES for i in table.matching(kind)]
    candidates = [table.texts(column) for column in columns]
    if name is None:  # a "location" may be a pair of coordinates
        candidates = [texts for texts in candidates if not any(map(_TWO_DECIMALS.match, texts[:10]))]
    return [next((texts[row] for texts in candidates if texts[row]), None) for row in range(len(table.rows))]


def _plugs(table: Table, name: str | None, rows_at_site: Ints) -> Floats:
    """How many plugs each row adds to its site."""
    columns = [] if name else table.matching(_PLUGS_BY_KIND)
    if columns:
        table.notes.append(f"added up the plugs in {table.titles(columns)}")
    elif (column := table.find("plugs", name, *_PLUGS)) is not None:
        columns = [column]
    by_column = [_plausible(table, column, {}, _MOST_PLUGS, whole=True) for column in columns]
    counts = _total(by_column, len(table.rows))
    has_ids = name is None and bool(table.matching(_PLUG_ID))
    if np.isnan(counts).all() and (has_ids or (rows_at_site > 1).any()):
        table.notes.append("no column counts the plugs, so each row is taken as one")
        return np.ones(len(counts))
    if has_ids and (repeats := (rows_at_site > 1) & (counts > 1)).any():  # each repeats its site's total
        table.note_rows(
            "counted as one plug each, since they have a plug's id", np.flatnonzero(repeats).tolist()
        )
        counts[repeats] = 1
    return counts


def _power_kw(table: Table, name: str | None, plugs: Floats) -> Floats:
    """The power of one plug of each row: from the plugs' own ratings, or else a share of the row's."""
    column = table.find("power_kw", name, _POWER)
    columns = table.matching(_POWER_BY_PLUG) if column is None else [column]
    ratings = [_plausible(table, column, KILO, _MOST_KW) for column in columns]
    power_kw: Floats = _total(ratings, len(plugs)) / np.maximum(np.isfinite(ratings).sum(axis=0), 1)
    if name is None and (column := table.find("power_kw", None, _POWER_OF_ROW)) is not None:
        share_kw = _plausible(table, column, KILO, _MOST_KW * _MOST_PLUGS) / np.maximum(plugs, 1)
        shared = np.flatnonzero(np.isnan(power_kw) & (share_kw <= _MOST_KW))
        table.note_rows(f"shared {table.titles([column])} among the plugs", shared.tolist())
        power_kw[shared] = share_kw[shared]
    return power_kw


def _plausible(
    table: Table, column: int, units: dict[str, float], most: float, whole: bool = False
) -> Floats:
    if not whole:
        _keep_highest_rating(table, column)
    values = read_numbers(table, column, units)
    fits = (values >= 0) & (values % 1 == 0) if whole else values > 0
    values[~fits | (values > most)] = np.nan
    table.note_rows(f"{table.titles([column])} is no usable number", unreadable(table, column, values))
    return values


def _keep_highest_rating(table: Table, column: int) -> None:
    """A plug with several cables lists their powers, as in '50; 43', and serves one at a time."""
    for row in table.rows:
        parts = re.split(r"\s*[;/|]\s*", str(row[column]))
        if len(parts) > 1 and all(re.fullmatch(r"\d+([.,]\d+)?", part) for part in parts):
            row[column] = max(float(part.replace(",", ".")) for part in parts)


def _total(columns: list[Floats], rows: int) -> Floats:
    """The sum of each row's known values, or NaN if it has none."""
    values = np.reshape(columns, (-1, rows))
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def _merge(rows: "pd.DataFrame", notes: list[str]) -> "pd.DataFrame":
    """One row for each pair of coordinates, in the file's order, with the mean power of its plugs."""
    if rows.empty:
        raise InputError("no row has both a place and a plug.")
    weight = rows["plugs"].fillna(1).where(rows["power_kw"].notna())
    groups = rows.assign(weight=weight, power_kw=rows["power_kw"] * weight).groupby(
        ["lat", "lon"], sort=False
    )
    sites = (
        groups[["plugs", "power_kw", "weight"]].sum(min_count=1).join(groups["name"].first()).reset_index()
    )
    if len(sites) < len(rows):
        notes.append(f"merged {len(rows):,} rows into {len(sites):,} sites with the same coordinates")
    sites["name"] = [
        name if isinstance(name, str) else f"site {k}" for k, name in enumerate(sites["name"], 1)
    ]
    sites["power_kw"] = (sites["power_kw"] / sites["weight"]).round(6)
    return sites[["name", "lat", "lon", "plugs", "power_kw"]].astype({"plugs": "Int64"})
