"""Districts from the polygons of a GeoJSON file, a shapefile or a GeoPackage."""

import re
from pathlib import Path
from typing import Any, TypeAlias

import shapely

from ..errors import InputError, suggest
from ..maps.readers.areas import read_areas
from ..maps.readers.source import errors_named
from ..tables.table import as_text, normalize_header
from ..tables.text import decode

Polygons: TypeAlias = dict[str, list[shapely.Geometry]]  # each district's, in longitude and latitude

# Properties that may hold the name, once normalized. The first kind that a file has wins.
_NAMES = (
    r"name|nome|nom|nombre|bezeichnung|denominazione",
    r"district|quartiere?|stadtteil|bezirk|barrio|distrito|neighbou?rhood|ward|borough|zon[ae]",
    r".*name\b.*|.*\b(nome|nom|nombre)\b.*",
)


def read_polygons(path: Path, name_key: str | None, notes: list[str], layer: str | None = None) -> Polygons:
    """Read districts, each of all features of one name. `layer` chooses within a GeoPackage or an archive."""
    remarks = list[str]()
    found = read_areas(path, layer, decode, remarks)
    with errors_named(path):
        names = _names([properties for properties, _ in found.values()], name_key, remarks)
    notes += [f"{path.name}: {remark}." for remark in remarks]
    districts: Polygons = {}
    for name, (number, (_, area)) in zip(names, found.items(), strict=True):
        districts.setdefault(name or f"district {number}", []).append(area)
    return districts


def _names(properties: list[dict[str, Any]], key: str | None, remarks: list[str]) -> list[str]:
    keys = list(dict.fromkeys(key for each in properties for key in each))
    if key is not None and key not in keys:
        raise InputError(f"--district-name: no feature has a property {key!r}. {suggest(key, keys)}")
    likely = (key for kind in _NAMES for key in keys if re.fullmatch(kind, normalize_header(key[:100])))
    key = key or next(likely, None)
    if key is None:
        remarks.append("numbered the districts; --district-name can give the property that names them")
        return [""] * len(properties)
    remarks.append(f"named the districts by {key!r}")
    return [as_text("" if each.get(key) is None else str(each[key])).strip() for each in properties]
