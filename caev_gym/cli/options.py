"""Options that several commands share."""

from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, suggest
from ..files import user_path
from ..policies.options import parse_value

FigureFormat = StrEnum("FigureFormat", "pdf svg")
Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A name from `caev-gym list`, or a scenario file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a scenario field, as in fleet.size=40. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite what is already at --out.")]
Figures = Annotated[
    FigureFormat | None, typer.Option(help="Write each figure in --out in this format, as well as in PNG.")
]
Workers = Annotated[int, typer.Option(min=1, metavar="N", help="Use this many local processes.")]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster with this scheduler.")
]
Zones = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The zones' polygons or centres, if the trips give only zones."),
]
Read = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE", help="An option of caev_gym.load_trips, as in timezone=Europe/Rome. Repeatable."
    ),
]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Turn the values of `--set` into overrides."""
    overrides: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, as in fleet.size=40, not {setting!r}.")
        overrides.pop(key, None)  # they apply in order, so a key that is repeated moves to the end
        overrides[key] = parse_value(text)
    return overrides


def trip_options(settings: list[str] | None, zones: Path | None, known: Collection[str]) -> dict[str, Any]:
    """Turn `--read` and `--zones` into options of `load_trips`."""
    options: dict[str, Any] = {}
    for setting in settings or ():
        key, _, text = setting.partition("=")
        if key not in known or not text:
            raise InputError(f"--read takes KEY=VALUE, not {setting!r}. {suggest(key, known)}")
        options[key] = parse_value(text) if key in ("day_first", "point_s") else text
    if not isinstance(options.get("day_first", True), bool):
        raise InputError("--read: day_first is true or false.")
    if not isinstance(options.get("point_s", 1), int | float):
        raise InputError("--read: point_s is a number of seconds.")
    if zones := zones or options.get("zones"):
        options["zones"] = user_path(zones)
    return options


def is_given(context: typer.Context, parameter: str) -> bool:
    """Whether the user gave this option, and did not leave it at its default."""
    source = context.get_parameter_source(parameter)
    return source is not None and source.name != "DEFAULT"
