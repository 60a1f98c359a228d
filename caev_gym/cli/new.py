"""`caev-gym new`."""

import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import limits
from ..errors import InputError, suggest
from ..files import user_path
from .options import Force, Read, Zones, trip_options
from .output import printable, require_free, save_text


def _column(field: str) -> Any:
    return typer.Option(metavar="COLUMN", help=f"The table's column for {field}.")


def new(
    map_name: Annotated[
        str,
        typer.Argument(
            metavar="MAP",
            help="An OpenStreetMap, GraphML or SUMO file, a bundled map, or with --download a place.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The scenario file to write.")],
    download: Annotated[
        bool, typer.Option("--download", help='MAP is a place such as "Rapallo, Italy". Download its roads.')
    ] = False,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV, Excel or JSON table of chargers.")
    ] = None,
    max_stations: Annotated[
        int | None, typer.Option(min=1, max=limits.STATIONS, metavar="N", help="Keep this many, spread out.")
    ] = None,
    districts: Annotated[
        str | None,
        typer.Option(
            metavar="N|FILE", help="How many to make, or a GeoJSON, shapefile or GeoPackage of polygons."
        ),
    ] = None,
    district_name: Annotated[
        str | None, typer.Option(metavar="PROPERTY", help="The property that names each polygon.")
    ] = None,
    district_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layer of polygons, if the file has several.")
    ] = None,
    name: Annotated[str | None, _column("a site's name")] = None,
    lat: Annotated[str | None, _column("latitude")] = None,
    lon: Annotated[str | None, _column("longitude")] = None,
    plugs: Annotated[list[str] | None, _column("the number of plugs. Repeat it to add up several")] = None,
    power_kw: Annotated[str | None, _column("the power of a plug")] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table's sheet in a workbook.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table's encoding, such as cp1252.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="The table's decimal mark.")] = None,
    day: Annotated[bool, typer.Option("--day", help="Write a working day with riders, for Day-v0.")] = False,
    trips: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --day, a table of trips for its riders.")
    ] = None,
    zones: Zones = None,
    read: Read = None,
    drives_on: Annotated[
        str | None,
        typer.Option(metavar="right|left", help="The side of the road.  [default: the map's, or else right]"),
    ] = None,
    force: Force = False,
) -> None:
    """Write a scenario for your own town.

    The fleet, the traffic and the requests are fitted to the map. Without --stations, the stations are the
    map's chargers, or else its car parks, or else spread-out crossings.
    """
    from ..maps.load import BUNDLED_MAPS
    from ..scenario.day import TripsFile
    from ..scenario.map import Download
    from ..towns.generate import generate_town
    from ..towns.stations import TownOptions

    columns = {"name": name, "lat": lat, "lon": lon, "plugs": plugs, "power_kw": power_kw}
    table_options = columns | {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    options = TownOptions(
        stations, table_options, _districts(districts), district_name, max_stations, district_layer
    )
    if stations is None and (stray := next((key for key, value in table_options.items() if value), None)):
        raise InputError(f"--{stray.replace('_', '-')} describes a table. Give it with --stations FILE.")
    if (district_name or district_layer) and not isinstance(options.districts, Path):
        flag = "--district-name" if district_name else "--district-layer"
        raise InputError(f"{flag} describes polygons. Give them with --districts FILE.")
    if trips is not None and not day:
        raise InputError("--trips gives the riders of a working day. Add --day.")
    if trips is None and (zones or read):
        raise InputError(f"{'--zones' if zones else '--read'} describes trips. Give them with --trips FILE.")
    if drives_on not in (None, "right", "left"):
        raise InputError(f"--drives-on is right or left, not {drives_on!r}.")
    if not map_name.strip():
        raise InputError("MAP is empty. Give a map file, a bundled map, or with --download a place.")
    is_known = download or map_name in BUNDLED_MAPS or os.path.lexists(user_path(map_name))
    if not is_known and ("," in map_name or not re.search(r"[./\\]", map_name)):
        raise InputError(
            f"{map_name}: there is no such file or bundled map. {suggest(map_name, BUNDLED_MAPS)} "
            "If it is a place, add --download."
        )
    riders = trip_options(read, zones, [key for key in TripsFile.model_fields if key != "file"])
    require_free(out, force, reading=[map_name, stations, districts, trips, riders.get("zones")])

    source = Download(place=map_name) if download else map_name
    town = generate_town(
        source, out.parent, options, day, {"file": user_path(trips), **riders} if trips else None, drives_on
    )
    districts_used = {station.district for station in town.stations}
    save_text(out, town.text)
    for line in [
        *town.notes,
        "Speeds and their spread are typical values. `caev-gym calibrate` fits them to your own trips.",
        f"Wrote {out}: {len(town.stations):,} station(s) in {len(districts_used):,} district(s), "
        f"and {town.sizes.fleet_size:,} vehicles.",
        f"Next: caev-gym run {shlex.quote(str(out))} --policy {'day-rule' if day else 'assignment'}",
    ]:
        print(printable(line))


def _districts(text: str | None) -> int | Path | None:
    if text is None:
        return None
    if not text.removeprefix("-").isdecimal():
        return user_path(text)
    if len(text) > 9 or not 1 <= int(text) <= limits.REQUESTS:
        raise InputError(f"--districts: give a number from 1 to {limits.REQUESTS:,}, or a file of polygons.")
    return int(text)
