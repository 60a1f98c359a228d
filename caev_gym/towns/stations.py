"""Choosing a town's stations, and the district of each."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .. import limits
from ..arrays import Floats
from ..errors import InputError
from ..maps import junctions
from ..maps.groups import compass_names, group, spread_out
from ..maps.network import Network
from ..maps.readers.amenities import Amenity, find_amenities
from ..scenario.grid import Station
from ..scenario.model import Scenario
from .polygons import Polygons, read_polygons

_SNAP_KM = Scenario.model_fields["snap_km"].default
_ASSUMED_CHARGER_PLUGS = 2
_INVENTED_PLUGS = 4
_ASSUMED_POWER_KW = 22.0
_LEAST_CROSSINGS = 3

_MOST_NAMED = 3
_INVENTED_IN_A_DISTRICT = 4
_JUNCTIONS_FOR_ONE_DISTRICT = 135  # districts grow with the root: 2 on Monaco, 8 on Coquimbo
# Fewer sites than one for so many junctions are too few. The user's own table gets the benefit of the doubt.
_JUNCTIONS_A_MAPPED_SITE, _JUNCTIONS_A_LISTED_SITE = 100, 500
_TREE_ENTRIES = 5_000_000  # stations × junctions, which sets the memory and time of a step


@dataclass(frozen=True)
class TownOptions:
    """What the user gave besides the map."""

    table: Path | None = None
    table_options: Mapping[str, Any] | None = None
    districts: int | Path | None = None
    district_name: str | None = None
    max_stations: int | None = None
    district_layer: str | None = None


@dataclass(frozen=True)
class Site:
    """A place where a station could stand."""

    lat: float
    lon: float
    name: str = ""
    plugs: int | None = None
    power_kw: float | None = None
    node_id: int | str | None = None  # if it is a junction
    is_for_cars: bool = True


@dataclass(frozen=True)
class _Source:
    """Where the sites come from."""

    label: str
    sites: list[Site]
    are_chargers: bool


def choose_stations(
    network: Network, map_file: Path | None, options: TownOptions, notes: list[str]
) -> list[Station]:
    """Stations in order of district. `notes` gets their source, and all that was left out or assumed."""
    polygons = None
    if isinstance(options.districts, Path):
        polygons = read_polygons(options.districts, options.district_name, notes, options.district_layer)
    for source in _sources(network, map_file, options):
        remarks = [f"Stations come from {source.label}."]
        sites = _on_map(network, _for_cars(source.sites, remarks), remarks)
        crossings = _top_up(network, sites, polygons, options, remarks)
        sites += crossings
        if polygons is None:
            districts = _grouped(network, sites, options.districts, remarks)
        else:
            districts = _within(polygons, sites, remarks)
        if districts:
            notes += remarks
            most = options.max_stations or (len(sites) if crossings else None)
            return _equipped(_thinned(network, districts, source, most, notes), source, notes)
        notes.append(
            f"Could use none of {source.label}: they are off the map, in no district or not for cars."
        )
    if options.table is not None and not sites:
        raise InputError(f"{options.table}: {_why_off_map(network, source.sites)}")
    raise InputError(
        f"{options.districts}: its polygons hold none of {source.label} on this map. "
        "Check that they cover the town, and that their coordinates are [longitude, latitude]."
    )


def _sources(network: Network, map_file: Path | None, options: TownOptions) -> Iterator[_Source]:
    if options.table is not None:
        sites = _table_sites(options.table, options.table_options or {})
        yield _Source(f"the {len(sites):,} site(s) in {options.table.name}", sites, are_chargers=True)
        return
    amenities = find_amenities(map_file) if map_file else []
    if chargers := _amenity_sites(amenities, "charging_station"):
        yield _Source(f"the map's {len(chargers):,} charging station(s)", chargers, are_chargers=True)
    if car_parks := _amenity_sites(amenities, "parking"):
        yield _Source(f"the map's {len(car_parks):,} car park(s)", car_parks, are_chargers=False)
    yield _Source("spread-out junctions", junction_sites(network), are_chargers=False)


def _for_cars(sites: list[Site], notes: list[str]) -> list[Site]:
    if others := [site for site in sites if not site.is_for_cars]:
        notes.append(f"Left out {len(others):,} that are not for cars: {_listed(others)}")
    return [site for site in sites if site.is_for_cars]


def _on_map(network: Network, sites: list[Site], notes: list[str]) -> list[Site]:
    away_km = _distances_km(network, sites)
    is_near = away_km <= _SNAP_KM - 0.001  # the file rounds their places
    if far := [sites[k] for k in np.argsort(away_km, kind="stable") if not is_near[k]]:
        notes.append(
            f"Left out {len(far):,} off the map, over {_SNAP_KM:g} km from a junction. "
            f"The nearest of them: {_listed(far)}"
        )
    return list(compress(sites, is_near))


def _why_off_map(network: Network, sites: list[Site]) -> str:
    swapped = [replace(site, lat=site.lon, lon=site.lat) for site in sites]
    if _distances_km(network, swapped).min() <= _SNAP_KM:
        return "latitude and longitude seem swapped. Name their columns with --lat and --lon."
    away_km = _distances_km(network, sites).min()
    return (
        f"none of its {len(sites):,} site(s) is on the map, which lies at "
        f"[{network.lat.mean():.3f}, {network.lon.mean():.3f}]. The nearest is "
        f"{away_km:,.1f} km away. Give this town's table, or leave out --stations."
    )


def _top_up(
    network: Network, sites: list[Site], polygons: Polygons | None, options: TownOptions, notes: list[str]
) -> list[Site]:
    """Crossings to add if the town has too few sites, up to the number that a map without any gets."""

    def in_districts(candidates: list[Site]) -> list[Site]:
        return candidates if polygons is None else [*chain(*_within(polygons, candidates, []).values())]

    sites = in_districts(sites)
    districts = options.districts if isinstance(options.districts, int) else _fitting_districts(network)
    usual = _INVENTED_IN_A_DISTRICT * districts
    junctions_a_site = _JUNCTIONS_A_LISTED_SITE if options.table else _JUNCTIONS_A_MAPPED_SITE
    wanted = min(usual, options.max_stations or limits.STATIONS)
    enough = min(usual / 2, network.node_count // junctions_a_site, wanted)
    if not 0 < len(sites) < enough or sites[0].node_id is not None:
        return []
    crossings = in_districts(junction_sites(network))
    crossings = [crossings[k] for k in spread_out(points_km(network, crossings), wanted)]
    for point in points_km(network, sites)[: len(crossings)]:  # a real site stands in for the nearest
        del crossings[np.hypot(*(points_km(network, crossings) - point).T).argmin()]
    if crossings:
        notes.append(
            f"{len(sites):,} site(s) are too few for a town of {network.node_count:,} junctions, "
            f"so they were topped up with {len(crossings):,} spread-out crossings. "
            f"--max-stations {len(sites)} prevents that."
        )
    return crossings


def _fitting_districts(network: Network) -> int:
    return max(1, round(math.sqrt(network.node_count / _JUNCTIONS_FOR_ONE_DISTRICT)))


def _grouped(network: Network, sites: list[Site], asked: object, notes: list[str]) -> dict[str, list[Site]]:
    if not sites:
        return {}
    fitting = min(_fitting_districts(network), len(sites) // 3)
    points = points_km(network, sites)
    groups = group(points, asked if isinstance(asked, int) else max(fitting, 1))
    if isinstance(asked, int) and len(groups) < asked:
        notes.append(f"The sites make only {len(groups)} district(s), not {asked}.")
    names = compass_names(points, groups)
    return {name: [sites[k] for k in members] for name, members in zip(names, groups, strict=True)}


def _within(polygons: Polygons, sites: list[Site], notes: list[str]) -> dict[str, list[Site]]:
    """The sites in each district's polygon. Where polygons overlap, a site goes to the first."""
    lon, lat = np.array([site.lon for site in sites]), np.array([site.lat for site in sites])
    districts = {}
    is_free = np.ones(len(sites), bool)
    for name, areas in polygons.items():
        is_inside = is_free & np.any([shapely.intersects_xy(area, lon, lat) for area in areas], axis=0)
        is_free &= ~is_inside
        if is_inside.any():
            districts[name] = list(compress(sites, is_inside))
    if outside := [site for site in compress(sites, is_free) if site.node_id is None]:
        notes.append(f"Left out {len(outside):,} outside every district: {_listed(outside)}")
    if empty := [name for name in polygons if name not in districts]:
        notes.append(f"Left out {len(empty):,} district(s) without a station, such as {empty[0][:40]!r}.")
    return districts


def _thinned(
    network: Network, districts: dict[str, list[Site]], source: _Source, asked: int | None, notes: list[str]
) -> dict[str, list[Site]]:
    """The sites to keep: all real chargers if they fit, and of other sites a few in each district."""
    most = asked or min(limits.STATIONS, _TREE_ENTRIES // network.node_count)
    if asked is None and not source.are_chargers:
        most = min(most, _INVENTED_IN_A_DISTRICT * len(districts))
    if most < len(districts):
        raise InputError(
            f"{len(districts):,} districts need more than {most:,} station(s). "
            "Give fewer --districts, or raise --max-stations."
        )
    sizes = np.array([len(sites) for sites in districts.values()])
    if sizes.sum() <= most:
        return districts
    shares = np.ones(len(sizes), int)
    for _ in range(most - len(sizes)):  # chargers keep their proportions, and other sites are dealt evenly
        shares[np.argmax((shares < sizes) * (sizes if source.are_chargers else 1) / shares)] += 1
    kept = {
        name: [sites[k] for k in spread_out(points_km(network, sites), share)]
        for (name, sites), share in zip(districts.items(), shares, strict=True)
    }
    count = sum(map(len, kept.values()))
    notes.append(
        f"Kept {count:,} of {sizes.sum():,}, spread over the districts. --max-stations sets how many."
    )
    return kept


def _equipped(districts: dict[str, list[Site]], source: _Source, notes: list[str]) -> list[Station]:
    def assumed_plugs(site: Site) -> int:
        return _ASSUMED_CHARGER_PLUGS if source.are_chargers and site.node_id is None else _INVENTED_PLUGS

    sites = [site for members in districts.values() for site in members]
    for plugs, count in Counter(assumed_plugs(site) for site in sites if site.plugs is None).items():
        notes.append(f"Assumed {plugs} plugs at {count:,} station(s).")
    if count := sum(site.power_kw is None for site in sites):
        notes.append(f"Assumed {_ASSUMED_POWER_KW:g} kW a plug at {count:,} station(s).")
    return [
        Station(
            district=name,
            at=(round(site.lat, 6), round(site.lon, 6)) if site.node_id is None else site.node_id,
            name=site.name,
            plugs=site.plugs or assumed_plugs(site),
            power_kw=site.power_kw or _ASSUMED_POWER_KW,
        )
        for name in sorted(districts)
        for site in districts[name]
    ]


def _table_sites(path: Path, options: Mapping[str, Any]) -> list[Site]:
    from ..tables.stations import load_stations  # slow to import

    table = load_stations(path, **options)
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [Site(row["lat"], row["lon"], row["name"], row["plugs"], row["power_kw"]) for row in rows]


def _amenity_sites(amenities: Sequence[Amenity], kind: str) -> list[Site]:
    return [
        Site(a.lat, a.lon, a.name, a.plugs, a.power_kw, is_for_cars=a.is_for_cars)
        for a in amenities
        if a.kind == kind
    ]


def junction_sites(network: Network) -> list[Site]:
    """Crossings in the strongly connected part, since dead ends lie mostly on the map's rim."""
    core = junctions.core_junctions(network)
    crossings = core[junctions.neighbour_counts(network)[core] > 2]
    return [
        Site(float(network.lat[node]), float(network.lon[node]), node_id=network.node_ids[node].item())
        for node in crossings
    ]


def require_crossings(network: Network) -> None:
    if (count := len(junction_sites(network))) < _LEAST_CROSSINGS:
        raise InputError(
            f"{network.name}: the map is too small for a scenario. It needs {_LEAST_CROSSINGS} crossings "
            f"that can all be reached from each other, and has {count}. Export a larger area."
        )


def points_km(network: Network, sites: Sequence[Site]) -> Floats:
    """The sites' kilometres east and north, of shape (sites, 2)."""
    return np.column_stack(junctions.project(network, [s.lat for s in sites], [s.lon for s in sites]))


def _distances_km(network: Network, sites: Sequence[Site]) -> Floats:
    """The distance from each site to the nearest junction where a station may stand."""
    places = np.array([(site.lat, site.lon) for site in sites]).reshape(-1, 2)
    return junctions.nearest_junctions(network, places, junctions.core_junctions(network))[1]


def _listed(sites: Sequence[Site]) -> str:
    """The names of the first few sites, so that the user can tell which they are."""
    names = [repr(site.name[:40]) if site.name else f"[{site.lat:.5f}, {site.lon:.5f}]" for site in sites]
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
