"""Pydantic's complaints, in the words of a scenario file."""

import reprlib
from typing import Any

from pydantic import ValidationError

_WORDING = {
    "missing": "this key is required",
    "too_short": "give at least one",
    "tuple_type": "it should be a list",
    "model_type": "it should be a table",
    "int_type": "it should be a whole number",
    "float_type": "it should be a number",
    "string_type": "it should be text in quotes",
}


def explain(error: ValidationError, table: dict[str, Any]) -> str:
    """The first problem, as `field: cause`."""
    problem = error.errors(include_url=False)[0]
    kind = problem["type"]
    if kind == "value_error":
        cause = str(problem["ctx"]["error"])
    else:
        cause = _WORDING.get(kind, problem["msg"].replace("Input", "it"))
        if kind not in ("missing", "too_short"):
            cause += f", not {reprlib.repr(problem['input'])}"
    if problem["loc"] == ("stations",) and kind == "missing":
        cause += " (a new map drops the stations of the old one)"
    field = _field(problem["loc"], table)
    return (f"{field}: " if field else "") + cause + ("" if cause.endswith((".", "?")) else ".")


def _field(location: tuple[int | str, ...], value: Any) -> str:
    """Spell a location as in `stations[0].plugs`, as deep as the user's own values go."""
    field = ""
    for part in location:
        if isinstance(value, dict):
            field += f".{part}"
            value = value.get(part)
        elif isinstance(value, list | tuple) and isinstance(part, int) and part < len(value):
            field += f"[{part}]"
            value = value[part]
    return field.lstrip(".")
