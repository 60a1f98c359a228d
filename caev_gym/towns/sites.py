"""Places where a station could stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..maps import junctions
from ..maps.network import Network
from ..maps.readers.amenities import Amenity

_MOST_NAMED = 3


@dataclass(frozen=True)
class Site:
    lat: float
    lon: float
    name: str = ""
    plugs: int | None = None
    power_kw: float | None = None
    node_id: int | str | None = None  # if it is a junction
    is_for_cars: bool = True


def table_sites(path: Path, options: Mapping[str, str | None]) -> list[Site]:
    from ..tables.stations import load_stations  # slow to import

    table = load_stations(path, **options)
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [Site(row["lat"], row["lon"], row["name"], row["plugs"], row["power_kw"]) for row in rows]


def amenity_sites(amenities: Sequence[Amenity], kind: str) -> list[Site]:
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


def points_km(network: Network, sites: Sequence[Site]) -> Floats:
    """The sites' kilometres east and north, of shape (sites, 2)."""
    return np.column_stack(junctions.project(network, [s.lat for s in sites], [s.lon for s in sites]))


def distances_km(network: Network, sites: Sequence[Site]) -> Floats:
    """The distance from each site to the nearest junction where a station may stand."""
    places = np.array([(site.lat, site.lon) for site in sites]).reshape(-1, 2)
    return junctions.nearest_junctions(network, places, junctions.core_junctions(network))[1]


def listed(sites: Sequence[Site]) -> str:
    """The names of the first few sites, so that the user can tell which they are."""
    names = [repr(site.name[:40]) if site.name else f"[{site.lat:.5f}, {site.lon:.5f}]" for site in sites]
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
