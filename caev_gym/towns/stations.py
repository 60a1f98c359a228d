"""Choosing a town's stations, and the district of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import shapely

from .. import limits
from ..errors import InputError
from ..maps.network import Network
from ..maps.readers.amenities import find_amenities
from ..scenario.grid import Station
from ..scenario.model import Scenario
from .groups import compass_names, group, spread_out
from .polygons import read_polygons
from .sites import Site, amenity_sites, distances_km, junction_sites, listed, points_km, table_sites

SNAP_KM = Scenario.model_fields["snap_km"].default
ASSUMED_CHARGER_PLUGS, INVENTED_PLUGS, ASSUMED_POWER_KW = 2, 4, 22.0

_INVENTED_IN_A_DISTRICT = 4
_JUNCTIONS_FOR_ONE_DISTRICT = 135  # districts grow with the root: 2 on Monaco, 8 on Coquimbo
_TREE_ENTRIES = 5_000_000  # stations × junctions, which sets the memory and time of a step


@dataclass(frozen=True)
class Wishes:
    """What the user gave besides the map."""

    table: Path | None = None
    table_options: Mapping[str, str | None] | None = None
    districts: int | Path | None = None
    district_name: str | None = None
    max_stations: int | None = None


@dataclass(frozen=True)
class _Source:
    label: str
    sites: list[Site]
    are_chargers: bool


def choose_stations(
    network: Network, map_file: Path | None, wishes: Wishes, notes: list[str]
) -> list[Station]:
    """Stations in order of district. `notes` gets their source, and all that was left out or assumed."""
    polygons = None
    if isinstance(wishes.districts, Path):
        polygons = read_polygons(wishes.districts, wishes.district_name, notes)
    for source in _sources(network, map_file, wishes):
        remarks = [f"Stations come from {source.label}."]
        sites = _on_map(network, source.sites, remarks)
        if polygons is None:
            districts = _grouped(network, sites, wishes.districts, remarks)
        else:
            districts = _within(polygons, sites, remarks)
        if districts:
            notes += remarks
            return _equipped(_thinned(network, districts, source, wishes.max_stations, notes), source, notes)
        notes.append(f"Could use none of {source.label}: they are off the map or in no district.")
    if wishes.table is not None and not sites:
        raise InputError(f"{wishes.table}: {_why_off_map(network, source.sites)}")
    raise InputError(
        f"{wishes.districts}: its polygons hold none of {source.label} on this map. "
        "Check that they cover the town, and that their coordinates are [longitude, latitude]."
    )


def _sources(network: Network, map_file: Path | None, wishes: Wishes) -> Iterator[_Source]:
    if wishes.table is not None:
        sites = table_sites(wishes.table, wishes.table_options or {})
        yield _Source(f"the {len(sites):,} site(s) in {wishes.table.name}", sites, are_chargers=True)
        return
    amenities = find_amenities(map_file) if map_file else []
    if chargers := amenity_sites(amenities, "charging_station"):
        yield _Source(f"the map's {len(chargers):,} charging station(s)", chargers, are_chargers=True)
    if car_parks := amenity_sites(amenities, "parking"):
        yield _Source(f"the map's {len(car_parks):,} car park(s)", car_parks, are_chargers=False)
    yield _Source("spread-out junctions", junction_sites(network), are_chargers=False)


def _on_map(network: Network, sites: list[Site], notes: list[str]) -> list[Site]:
    away_km = distances_km(network, sites)
    is_near = away_km <= SNAP_KM - 0.001  # the file rounds their places
    if far := [sites[k] for k in np.argsort(away_km, kind="stable") if not is_near[k]]:
        notes.append(
            f"Left out {len(far):,} off the map, over {SNAP_KM:g} km from a junction. Nearest: {listed(far)}"
        )
    return list(compress(sites, is_near))


def _why_off_map(network: Network, sites: list[Site]) -> str:
    swapped = [replace(site, lat=site.lon, lon=site.lat) for site in sites]
    if distances_km(network, swapped).min() <= SNAP_KM:
        return "latitude and longitude seem swapped. Name their columns with --lat and --lon."
    return (
        f"none of its {len(sites):,} site(s) is on the map, which lies at "
        f"[{network.lat.mean():.3f}, {network.lon.mean():.3f}]. The nearest is "
        f"{distances_km(network, sites).min():,.1f} km away. Give this town's table, or leave out --stations."
    )


def _grouped(network: Network, sites: list[Site], wish: object, notes: list[str]) -> dict[str, list[Site]]:
    if not sites:
        return {}
    fitting = min(round(math.sqrt(network.node_count / _JUNCTIONS_FOR_ONE_DISTRICT)), len(sites) // 3)
    points = points_km(network, sites)
    groups = group(points, wish if isinstance(wish, int) else max(fitting, 1))
    if isinstance(wish, int) and len(groups) < wish:
        notes.append(f"The sites make only {len(groups)} district(s), not {wish}.")
    names = compass_names(points, groups)
    return {name: [sites[k] for k in members] for name, members in zip(names, groups, strict=True)}


def _within(
    polygons: Mapping[str, Sequence[shapely.Geometry]], sites: list[Site], notes: list[str]
) -> dict[str, list[Site]]:
    """Where polygons overlap, a site goes to the first."""
    lon, lat = np.array([site.lon for site in sites]), np.array([site.lat for site in sites])
    districts, is_free = {}, np.ones(len(sites), bool)
    for name, areas in polygons.items():
        is_inside = is_free & np.any([shapely.intersects_xy(area, lon, lat) for area in areas], axis=0)
        is_free &= ~is_inside
        if is_inside.any():
            districts[name] = list(compress(sites, is_inside))
    if outside := [site for site in compress(sites, is_free) if site.node_id is None]:
        notes.append(f"Left out {len(outside):,} outside every district: {listed(outside)}")
    if empty := [name for name in polygons if name not in districts]:
        notes.append(f"Left out {len(empty):,} district(s) without a station, such as {empty[0][:40]!r}.")
    return districts


def _thinned(
    network: Network, districts: dict[str, list[Site]], source: _Source, wish: int | None, notes: list[str]
) -> dict[str, list[Site]]:
    """Real chargers are all kept if they fit. Of other sites, a few in each district are enough."""
    most = wish or min(limits.STATIONS, _TREE_ENTRIES // network.node_count)
    if wish is None and not source.are_chargers:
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
    plugs = ASSUMED_CHARGER_PLUGS if source.are_chargers else INVENTED_PLUGS
    sites = [site for members in districts.values() for site in members]
    if count := sum(site.plugs is None for site in sites):
        notes.append(f"Assumed {plugs} plugs at {count:,} station(s).")
    if count := sum(site.power_kw is None for site in sites):
        notes.append(f"Assumed {ASSUMED_POWER_KW:g} kW a plug at {count:,} station(s).")
    return [
        Station(
            district=name,
            at=(round(site.lat, 6), round(site.lon, 6)) if site.node_id is None else site.node_id,
            name=site.name,
            plugs=site.plugs or plugs,
            power_kw=site.power_kw or ASSUMED_POWER_KW,
        )
        for name in sorted(districts)
        for site in districts[name]
    ]
