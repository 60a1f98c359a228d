"""The tables in pandapower's JSON, read as plain data. The modules and classes that it names are ignored."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError


@dataclass(frozen=True)
class Elements:
    """One table of a pandapower net. A column that it lacks counts as empty."""

    name: str
    ids: Ints
    columns: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(self.ids)

    def cells(self, column: str) -> np.ndarray:
        return np.fromiter(self.columns.get(column, [None] * len(self)), object, len(self))

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """A column of numbers. Without a default, every element needs a value."""
        values = self.cells(column).astype(float)
        if default is None:
            self.require(np.isfinite(values), f"has no `{column}`")
        return np.where(np.isfinite(values), values, default or 0.0)

    def flags(self, column: str, default: bool) -> Bools:
        return np.asarray(self.numbers(column, float(default)) != 0)

    def where(self, is_kept: Bools) -> "Elements":
        rows = np.flatnonzero(is_kept).tolist()
        columns = {key: [cells[row] for row in rows] for key, cells in self.columns.items()}
        return Elements(self.name, self.ids[rows], columns)

    def with_columns(self, **columns: Any) -> "Elements":
        """A copy in which these columns are replaced, each by an array or by one value."""
        filled = {key: np.broadcast_to(values, len(self)).tolist() for key, values in columns.items()}
        return Elements(self.name, self.ids, self.columns | filled)

    def in_service(self) -> "Elements":
        return self.where(self.flags("in_service", True))

    def require(self, is_sound: Bools, fault: str) -> None:
        if not is_sound.all():
            raise InputError(f"{self.name} {self.ids[is_sound.argmin()]} {fault}.")


def content_of(document: Any) -> dict[str, Any]:
    """A net's entries by name. Some releases write them as JSON within JSON."""
    content = document.get("_object", document) if isinstance(document, dict) else document
    return dict(json.loads(content) if isinstance(content, str) else content)


def scalar_of(entry: Any) -> Any:
    """A plain value, without the name of the class that is written beside a NumPy number."""
    value = entry.get("_object") if isinstance(entry, dict) else entry
    return value == "true" if value in ("true", "false") else value


def is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("_class") in ("DataFrame", "GeoDataFrame")


def elements_of(content: dict[str, Any], name: str) -> Elements:
    if name not in content:
        return Elements(name, np.empty(0, int), {})
    table = content_of(content[name])
    if "features" in table:  # a GeoDataFrame
        rows = {feature["id"]: feature["properties"] for feature in table["features"]}
    elif {"index", "columns", "data"} <= table.keys():
        pairs = zip(table["index"], table["data"], strict=True)
        rows = {index: dict(zip(table["columns"], row, strict=True)) for index, row in pairs}
        if len(rows) < len(table["index"]):
            raise InputError(f"two rows of `{name}` have the same index.")
    else:  # column by column
        indices: Any = next(iter(table.values()), {})
        rows = {index: {key: cells[index] for key, cells in table.items()} for index in indices}
    keys: Any = next(iter(rows.values()), {})
    columns = {key: [row[key] for row in rows.values()] for key in keys}
    return Elements(name, np.array([*map(int, rows)], int), columns)
