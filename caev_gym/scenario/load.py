"""Reading scenario files, and saying in their words what is wrong with one."""

import logging
import os
import reprlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..errors import InputError, suggest
from ..maps.load import BUNDLED_MAPS
from ..maps.readers.source import errors_named
from ..tables.text import read_text
from .merge import Table, extend, keys_set_by, override
from .model import Scenario
from .section import Section, holds_path, locate

ScenarioSource = str | os.PathLike[str] | Scenario

FORMAT = 1
_LARGEST_FILE_BYTES = 10_000_000
SUITE_FOLDER = Path(__file__).with_name("builtin")
_BUILT_IN = {path.stem: path for path in sorted(SUITE_FOLDER.glob("*.toml"))}
TASKS = {path.stem: path for path in SUITE_FOLDER.glob("*/*.toml")}
_WORDING = {  # of Pydantic's complaints
    "missing": "this key is required",
    "too_short": "give at least one",
    "tuple_type": "it should be a list",
    "model_type": "it should be a table",
    "int_type": "it should be a whole number",
    "float_type": "it should be a number",
    "string_type": "it should be text in quotes",
}
_log = logging.getLogger(__name__)


def built_in_scenarios() -> dict[str, str]:
    """The name and description of each built-in scenario."""
    return {name: _parse(path)["description"] for name, path in _BUILT_IN.items()}


def load_scenario(name_or_path: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a built-in scenario or a scenario file, and check it.

    Args:
        name_or_path: A name from `caev-gym list`, the path of a TOML file, or a `Scenario`.
        overrides: Settings to change, by dotted key, such as `{"fleet.size": 40, "stations.*.plugs": 2}`.
            Each is in the unit that its key names. The scenario's name then ends in "(modified)".
            A warning is logged for a key that the scenario's traffic model never reads.

    Returns:
        The scenario, which holds its map and whatever else its files held.

    Raises:
        InputError: If there is no such scenario, or a setting is wrong. The message names the key.
    """
    if overrides and not (isinstance(overrides, Mapping) and all(isinstance(key, str) for key in overrides)):
        raise InputError(f"overrides is a dict such as {{'fleet.size': 40}}, not {overrides!r}.")
    written: Table = {}  # in the file itself, and not in those that it extends
    if isinstance(name_or_path, Scenario):
        if not overrides:
            return name_or_path
        label = name_or_path.name
        table = name_or_path.model_dump(exclude_unset=True) | {"map": name_or_path.map}
    elif isinstance(name_or_path, str | os.PathLike):
        label = os.fspath(name_or_path)
        path = _find(name_or_path, Path.cwd())
        written = _parse(path)
        table = _resolve(path, written, ())
    else:
        raise InputError(f"A scenario is a built-in name, a path or a Scenario, not {name_or_path!r}.")
    overrides = {key: _plain(value) for key, value in (overrides or {}).items()}
    try:
        if overrides:  # so that nobody takes its results for the original's
            table["name"] = str(table.get("name", label)).removesuffix(" (modified)") + " (modified)"
            table = override(table, overrides)
        scenario = Scenario.model_validate(_with_files(table, Path.cwd()))
    except ValidationError as error:
        raise InputError(f"{label}: {_explain(error, table)}") from None
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    _warn_of_idle_keys(scenario, overrides, written)
    return scenario


def _warn_of_idle_keys(scenario: Scenario, overrides: Table, written: Table) -> None:
    """Warn of the user's keys that have no effect. A file's were not meant for an overridden model."""
    given = set(keys_set_by({key: value for key, value in overrides.items() if key.startswith("traffic")}))
    if "traffic.model" not in given:
        given.update(keys_set_by({"traffic": written.get("traffic")}))
    reasons = scenario.traffic.unread_keys()
    if scenario.traffic.hour and scenario.has_clock:
        given.add("traffic.hour")
        reasons["hour"] = "the scenario's forecast, feeder or day sets the clock"
    for key, reason in sorted(reasons.items()):
        if f"traffic.{key}" in given:
            _log.warning("traffic.%s has no effect, since %s.", key, reason)


def _find(source: str | os.PathLike[str], folder: Path) -> Path:
    if isinstance(source, str) and (built_in := _BUILT_IN.get(source) or TASKS.get(source)):
        return built_in
    path = locate(os.fspath(source), folder)
    if os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path
    if path.suffix:
        raise InputError(f"{path}: there is no such scenario file.")
    name = os.fspath(source)
    if tasks := sorted(task for task, file in TASKS.items() if file.parent.name == name):
        raise InputError(f"{name} is a suite, and here one scenario is needed, such as its {tasks[0]}.")
    names = [*_BUILT_IN, *sorted({file.parent.name for file in TASKS.values()})]
    raise InputError(f"There is no built-in scenario or file {name!r}. {suggest(name, names)}")


def _parse(path: Path) -> Table:
    try:
        return tomllib.loads(read_text(path, _LARGEST_FILE_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not a valid TOML scenario file: {error}.") from None


def _resolve(path: Path, table: Table, extended_by: tuple[Path, ...]) -> Table:
    """A file's settings over those of the scenario that it extends."""
    if path in extended_by:
        raise InputError(f"{path}: extends: this scenario ends up extending itself.")
    if not table:
        raise InputError(f"{path}: the scenario file is empty.")
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{path}: format: this release reads format {FORMAT}, not {table['format']!r}. "
            "If a later release wrote the file, upgrade caev-gym."
        )
    table = {"name": path.stem, "description": ""} | _with_files(table, path.parent)
    base = table.pop("extends", None)
    if base is None:
        return table
    if not isinstance(base, str):
        raise InputError(f"{path}: extends: give a built-in name or a path, not {base!r}.")
    with errors_named(f"{path}: extends"):
        base_path = _find(base, path.parent)
    return extend(_resolve(base_path, _parse(base_path), (*extended_by, path)), table)


def _with_files(table: Table, folder: Path) -> Table:
    """Anchor the table's paths in `folder`, and read a fleet that is given as a file."""
    table = dict(_anchored(table, folder))
    if isinstance(table.get("map"), str) and table["map"] not in BUNDLED_MAPS:
        table["map"] = locate(table["map"], folder)
    fleet = table.get("fleet")
    if isinstance(fleet, dict) and isinstance(fleet.get("vehicles"), str | Path):
        from ..tables.fleet import read_fleet  # slow to import

        fleet["vehicles"] = read_fleet(locate(fleet["vehicles"], folder))
    return table


def _anchored(value: Any, folder: Path, keys: tuple[str | int, ...] = ()) -> Any:
    if isinstance(value, list):
        return [_anchored(item, folder, (*keys, index)) for index, item in enumerate(value)]
    if isinstance(value, dict):
        return {key: _anchored(item, folder, (*keys, key)) for key, item in value.items()}
    return locate(value, folder) if isinstance(value, str) and holds_path(keys) else value


def _plain(value: Any) -> Any:
    """Another scenario's tables, and the NumPy numbers that parameter sweeps are full of, as plain data."""
    if isinstance(value, Section):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value


def _explain(error: ValidationError, table: Table) -> str:
    """Describe the first problem, as `field: cause`."""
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


def files_of(name_or_path: str, folder: Path | None = None) -> list[Path]:
    """The file of a scenario that loads, and those that it extends in turn."""
    path = _find(name_or_path, folder or Path.cwd())
    base = _parse(path).get("extends")
    return [path, *(files_of(base, path.parent) if base else ())]
