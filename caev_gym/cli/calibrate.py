"""`caev-gym calibrate`."""

import inspect
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..files import user_path, write_together
from .options import Force, Read, Scenario, Zones, trip_options
from .output import printable, require_free


def calibrate(
    scenario: Scenario,
    trips: Annotated[
        Path, typer.Option(metavar="FILE", help="A table of real trips, with end times or durations.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The scenario to write. Its page goes beside it.")
    ],
    read: Read = None,
    zones: Zones = None,
    force: Force = False,
) -> None:
    """Fit a town's traffic to real trips.

    It fits speeds for five bands of hours, and their spread, on two days in three. It tests on the rest.
    """
    from ..evaluation.report.terminal import progress_bar
    from ..scenario.load import SUITE_FOLDER, files_of, load_scenario
    from ..tables.trips import load_trips
    from ..towns import calibration, calibration_report
    from ..towns.generate import path_from
    from ..towns.real_trips import place_trips

    options: dict[str, Any] = {"duration": True} | trip_options(
        read, zones, list(inspect.signature(load_trips).parameters)[1:]
    )
    town = load_scenario(scenario)
    calibration.require_cars(town)
    files = files_of(scenario)
    reading = [*files, trips, options.get("zones")]
    require_free(out, force, reading=reading)
    if (page := out.with_suffix(".html")) == out:
        raise InputError(f"--out: {out} is the name that the page gets. Name a .toml file.")
    require_free(page, force, reading=reading)

    table = load_trips(user_path(trips), **options)
    notes: list[str] = []
    try:
        usable = place_trips(town, table, notes, by_zone="zones" in options)
    except InputError as error:
        raise InputError(f"{trips}: {error}") from None
    with progress_bar("Driving the trips again", 0, calibration.DRIVES, is_shown=True) as tick:
        result = calibration.calibrate(town, usable, notes, tick)

    base = files[0].stem if files[0].is_relative_to(SUITE_FOLDER) else path_from(out.parent, files[0])
    lines = calibration_report.summary(result, trips.name, notes)
    text = calibration_report.scenario_text(result, base, lines)
    html = calibration_report.page(result, town.name, trips.name, notes)
    write_together(out.parent, {out.name: text, page.name: html})
    for line in [*lines, "", f"Wrote {out} and {page}.", f"Next: caev-gym run {shlex.quote(str(out))}"]:
        print(printable(line))
