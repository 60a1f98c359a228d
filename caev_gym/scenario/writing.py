"""Spelling values and comments in a scenario file."""

import json
import re
from collections.abc import Iterable, Mapping

from .section import Section

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def toml_value(value: object) -> str:
    """Text, a number, or a list or table of those, on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return _escaped(json.dumps(value, ensure_ascii=False))


def toml_rows(entries: Iterable[Section]) -> str:
    """The lines of a list of tables, each with the keys that were set."""
    tables = [entry.model_dump(exclude_unset=True) for entry in entries]
    for table in tables:
        if name := table.pop("name", ""):  # last, so that the rest lines up
            table["name"] = name
    return "\n".join(f"    {toml_value(table)}," for table in tables)


def toml_comment(text: str) -> str:
    return f"# {_escaped(text)}"


def _escaped(text: str) -> str:
    whole = text.encode(errors="replace").decode()  # JSON and file names can hold half a character
    return _CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", whole)
