"""A fleet given as a table, with a row per vehicle."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from . import places
from .layout import open_table
from .numbers import KILO_HOURS, SECONDS, Units, read_numbers, unreadable
from .table import Column, Table, titles

_NODE = r"at|(start )?(node|junction|nodo|incrocio|knoten|noeud|nœud|carrefour|cruce)( id)?|osm id"
_ENERGY = r"((energy|energia|energie) (di |de )?)?({})( energy| energie)?( [km]?wh)?"
_TIME = r"({})( (at|from|in))?( (s|min|h))?"
_WHOLE = re.compile(r"(-?\d{1,3}(?:[., ']\d{3}){1,5}|-?\d{1,19})(?:[.,]0{1,2})?")
_FIELDS = {
    "mobility_kwh": (_ENERGY.format("mobility|mobilita|mobilitae?ts?|mobilite|movilidad"), KILO_HOURS),
    "grid_kwh": (_ENERGY.format("grid|rete|netz|reseau|red"), KILO_HOURS),
    "free_s": (_TIME.format("free|libero|frei|libre"), SECONDS),
    "trip_kwh": (_ENERGY.format("trip|viaggio|fahrt|trajet|viaje"), KILO_HOURS),
    "booked_s": (_TIME.format("booked|prenotato|gebucht|reserve|reservado"), SECONDS),
}
_REQUIRED = ("mobility_kwh", "grid_kwh")
_PATTERNS = (_NODE, *places.PATTERNS, *(pattern for pattern, _ in _FIELDS.values()))


def read_fleet(path: Path) -> list[dict[str, Any]]:
    """The vehicles, with the keys of a scenario's `fleet.vehicles`. A row that cannot be used is an error."""
    with open_table(path, _PATTERNS) as table:
        vehicles: list[dict[str, Any]] = [{"at": place} for place in _places(table)]
        for key, (pattern, units) in _FIELDS.items():
            column = table.find(key, None, pattern)
            if column is None and key in _REQUIRED:
                raise InputError(f"there is no filled column `{key}` among {table}. Add it.")
            for vehicle, value in zip(vehicles, _amounts(column, units, key) if column else (), strict=False):
                if not np.isnan(value):
                    vehicle[key] = value
        if unused := [c for c in table.columns if not c.is_called("|".join(_PATTERNS)) and c.is_filled()]:
            table.notes.append(f"ignored the column(s) {titles(unused)}")
    return vehicles


def _places(table: Table) -> list[int | str | list[float]]:
    """Each row's coordinates, or else its node id."""
    points = places.read_places(table)
    column = table.find("at", None, _NODE)
    if points is None and column is None:
        raise InputError(f"none of {table} is a place. Add a column `at` of node ids, or `lat` and `lon`.")
    nodes = [""] * len(table) if column is None else column.texts()
    found: list[int | str | list[float]] = []
    for row, node in enumerate(nodes):
        if points is not None and not np.isnan(points[row, 0]):
            found.append(points[row].tolist())
        elif whole := _WHOLE.fullmatch(node.replace("−", "-")):
            found.append(int(re.sub(r"[., ']", "", whole[1])))
        elif node:
            found.append(node)
        else:
            raise InputError(f"row {table.rows[row]} has no usable place. Give a node id or coordinates.")
    return found


def _amounts(column: Column, units: Units, key: str) -> list[float]:
    values = read_numbers(column, units)
    values[values < 0] = np.nan
    is_wrong = np.isnan(values) if key in _REQUIRED else unreadable(column, values)
    column.refuse(is_wrong, "is not a number of 0 or more. Mend or remove the row.")
    return [float(value) for value in values]
