"""Tables of charging stations, as registers and towns publish them."""

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..errors import InputError
from ..maps.readers.amenities import serves_cars
from . import places
from .chargers.connectors import osm_tags
from .chargers.headers import OF, PATTERNS, SITE
from .chargers.plugs import read_plugs
from .layout import open_table
from .table import Table, fits, normalize_header

_TWO_DECIMALS = re.compile(r"\D*\d+\.\d{3,}\D+\d+\.\d{3}")

# Headers and values in English, Italian, German, French and Spanish, as `normalize_header` spells them.
_NAMES = (  # a row takes the first of these that it fills
    rf"(({SITE}|charge device)s? )?(name|title|bezeichnung)"
    rf"|(nome|nom|nombre|denominazione|denominacion)( {OF}{SITE})?",
    rf"{SITE}|anzeigename.*",
    r"(street )?address|street|indirizzo|localita|via|strasse|adresse( station)?|direccion|calle",
    r"operator|operatore|gestore|titolare|betreiber|(nom )?operateur|operador",
    rf"({SITE} )?id|id {SITE}.*",
)
_OTHER_VEHICLE = (
    r"((e|electric) )?(bikes?|bicycles?|cycles?|pedelecs?|bici(clett[ae]|cletas?)?|fahrrae?d(er)?|velos?"
    r"|scooters?|mopeds?|motos?|motorcycles?|(auto)?bus(es|se)?|trucks?|hgv|lkw|boats?)"
)
_NOT_FOR_CARS = {  # a header, and the values under it that rule cars out
    r"vehicles?( types?)?|(tipo (di |de )?)?(veicol[oi]|vehiculos?)|fahrzeug(art|typ)?|(type de )?vehicule": (
        rf"{_OTHER_VEHICLE}( (and )?{_OTHER_VEHICLE})*"
    ),
    "fuel type( code)?": "bd|cng|e 85|hy|lng|lpg|rd",  # the US AFDC lists other fuels too
    "station deux roues": "true|1|oui",
}
_PATTERNS = (*places.PATTERNS, *_NAMES[:1], *PATTERNS)


def load_stations(
    path: str | os.PathLike[str],
    *,
    name: str | None = None,
    lat: str | None = None,
    lon: str | None = None,
    plugs: str | Sequence[str] | None = None,
    power_kw: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a table of chargers, with a row for each plug, device or site.

    Args:
        path: A CSV, Excel, Parquet, JSON or GeoJSON file.
        name: The column of names. Like the next four, it is needed only if the header is not recognised.
        lat: The column of latitudes, in degrees.
        lon: The column of longitudes, in degrees.
        plugs: The column that counts plugs, or a list of columns to add up.
        power_kw: The column that gives the power of one plug.
        sheet: The sheet of a workbook.
        encoding: The code page of a file that is not Unicode, such as `"cp1252"`.
        decimal: The decimal mark, `"."` or `","`, if numbers such as `1.234` leave it in doubt.

    Returns:
        A row for each site, with `name`, `lat` and `lon` in degrees, `plugs`, and the mean `power_kw` of a
        plug. The last two are missing where the file does not say. What was merged, assumed or left out is
        logged, and is listed in `attrs["notes"]`.

    Raises:
        InputError: The file cannot be read, or leaves something in doubt that an option must settle.
    """
    counts: list[Any] = list(plugs) if isinstance(plugs, list | tuple) else [plugs] if plugs else []
    with open_table(path, _PATTERNS, (lat, lon, name, *counts, power_kw), sheet, encoding, decimal) as table:
        points = _places(table, lat, lon)
        rows = pd.DataFrame({"name": _names(table, name), "lat": points[:, 0], "lon": points[:, 1]})
        place_of_row = rows.groupby(["lat", "lon"]).ngroup().fillna(-1).to_numpy(int, copy=True)
        place_of_row[place_of_row < 0] = len(rows) + np.arange((place_of_row < 0).sum())
        name_of_row = np.where(rows["name"].isna(), len(rows) + place_of_row, pd.factorize(rows["name"])[0])
        rows["plugs"], rows["power_kw"] = read_plugs(table, place_of_row, name_of_row, counts, power_kw)
        is_for_cars = _is_for_cars(table)
        table.note_rows("left out for being no charger for cars", ~is_for_cars)
        sites = _merge(rows[rows["lat"].notna() & (rows["plugs"] != 0) & is_for_cars], table.notes)
    sites.attrs["notes"] = table.notes
    return sites


def _places(table: Table, lat: str | None, lon: str | None) -> Floats:
    points = places.read_places(table, lat, lon)
    if points is None or np.isnan(points).all():
        remedy = "Name their columns in the options `lat` and `lon`."
        raise InputError(f"found no latitudes and longitudes under {table}. {remedy}")
    table.note_rows("left out for having no usable coordinates", np.isnan(points[:, 0]))
    return points


def _names(table: Table, name: str | None) -> list[str | None]:
    columns = [table.named("name", name)] if name else table.matching(*_NAMES)
    candidates = [column.texts() for column in columns]
    if name is None:  # a "location" may be a pair of coordinates
        candidates = [texts for texts in candidates if not any(map(_TWO_DECIMALS.match, texts[:10]))]
    return [next((texts[row] for texts in candidates if texts[row]), None) for row in range(len(table))]


def _is_for_cars(table: Table) -> Bools:
    is_for_cars = np.ones(len(table), bool)
    if tagged := osm_tags(table):
        is_for_cars &= [serves_cars(row) and _is_charger(row) for row in tagged]
    for header, values in _NOT_FOR_CARS.items():
        for column in table.matching(header):
            is_for_cars &= [not fits(values, normalize_header(text[:100])) for text in column.texts()]
    return is_for_cars


def _is_charger(tags: dict[str, str]) -> bool:
    has_sockets = any(key.startswith("socket:") for key in tags)
    return has_sockets or tags.get("amenity", "charging_station") == "charging_station"


def _merge(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """One row for each pair of coordinates, in the file's order, with the mean power of its plugs."""
    if rows.empty:
        raise InputError("no row has both a place and a plug for cars.")
    weight = rows["plugs"].fillna(1).where(rows["power_kw"].notna())
    weighted = rows.assign(weight=weight, power_kw=rows["power_kw"] * weight)
    groups = weighted.groupby(["lat", "lon"], sort=False)
    totals = groups[["plugs", "power_kw", "weight"]].sum(min_count=1)
    sites = totals.join(groups["name"].first()).reset_index()
    if len(sites) < len(rows):
        notes.append(f"merged {len(rows):,} rows into {len(sites):,} sites with the same coordinates")
    names = enumerate(sites["name"], 1)
    sites["name"] = [name if isinstance(name, str) else f"site {k}" for k, name in names]
    sites["power_kw"] = (sites["power_kw"] / sites["weight"]).round(6)
    return sites[["name", "lat", "lon", "plugs", "power_kw"]].astype({"plugs": "Int64"})
