"""`caev-gym calibrate`."""

import inspect
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, suggest
from ..files import user_path, write_together
from ..policies.options import parse_value
from .options import Force, Scenario
from .output import printable, require_free


def calibrate(
    scenario: Scenario,
    trips: Annotated[
        Path, typer.Option(metavar="FILE", help="A table of real trips, with end times or durations.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The scenario to write. Its page goes beside it.")
    ],
    read: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="An option of load_trips, as in timezone=Europe/Rome. Repeatable."
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Fit a town's traffic to real trips.

    It fits speeds for five bands of hours, and their spread, on two days in three. It tests on the rest.
    """
    from ..evaluation.report.terminal import progress_bar
    from ..scenario.load import built_in_scenarios, files_of, load_scenario
    from ..tables.trips import load_trips
    from ..towns import calibration, calibration_report
    from ..towns.generate import path_from
    from ..towns.real_trips import place_trips

    options = _trip_options(read or [], list(inspect.signature(load_trips).parameters)[1:])
    town = load_scenario(scenario)
    calibration.require_cars(town)
    files = files_of(scenario)
    require_free(out, force, reading=[*files, trips])
    if (page := out.with_suffix(".html")) == out:
        raise InputError(f"--out: {out} is the name that the page gets. Name a .toml file.")
    require_free(page, force, reading=[*files, trips])

    table = load_trips(user_path(trips), **options)
    notes: list[str] = []
    try:
        usable = place_trips(town, table, notes)
    except InputError as error:
        raise InputError(f"{trips}: {error}") from None
    with progress_bar("Driving the trips again", 0, calibration.DRIVES, is_shown=True) as tick:
        result = calibration.calibrate(town, usable, notes, tick)

    base = scenario if scenario in built_in_scenarios() else path_from(out.parent, files[0])
    lines = calibration_report.summary(result, trips.name, notes)
    text = calibration_report.scenario_text(result, base, lines)
    html = calibration_report.page(result, town.name, trips.name, notes)
    write_together(out.parent, {out.name: text, page.name: html})
    for line in [*lines, "", f"Wrote {out} and {page}.", f"Next: caev-gym run {shlex.quote(str(out))}"]:
        print(printable(line))


def _trip_options(settings: list[str], known: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {"duration": True}
    for setting in settings:
        key, _, text = setting.partition("=")
        if key not in known or not text:
            raise InputError(f"--read takes KEY=VALUE, not {setting!r}. {suggest(key, known)}")
        options[key] = parse_value(text) if key == "day_first" else text
    if not isinstance(options.get("day_first", True), bool):
        raise InputError("--read: day_first is true or false.")
    return options
