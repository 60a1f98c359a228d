"""Download the roads of a named place through OSMnx, once."""

import time
from dataclasses import replace
from typing import Any

from ...errors import InputError
from .. import tags
from ..cache import cached
from ..load import log_notes
from ..network import Network
from ..raw_network import OSM_CREDIT
from ..readers import graph
from .servers import ask, osmnx_settings

MAX_AREA_KM2 = 10_000
SEARCH_TIMEOUT_S = 10  # short, since this request is the one that finds out whether there is a network

_USE_A_FILE = (
    "To use a file instead, export the area from openstreetmap.org or extract.bbbike.org "
    'and set map = "town.osm" in the scenario.'
)


def load_place(place: str) -> Network:
    """The roads of a place such as "Rapallo, Italy". After the first time they come from the cache."""
    name = " ".join(place.split())
    if not name:
        raise InputError('the place is empty. Name a town, such as "Rapallo, Italy".')
    try:
        network = cached("places", name.casefold(), name, lambda: _download(name))
    except InputError as error:
        raise InputError(f"place {name!r}: {error} {_USE_A_FILE}") from None
    log_notes(network)
    return network


def _download(place: str) -> Network:
    from ..build import build

    found, area = _find_area(place)
    roads = graph.from_networkx(_fetch_roads(area))
    draft = graph.draft_roads(replace(roads, edges=[_as_driven(edge) for edge in roads.edges]))
    draft.notes.append(f"Downloaded {found[:200]!r} on {time.strftime('%Y-%m-%d')}.")
    return replace(build(draft), credit=OSM_CREDIT)


def _as_driven(edge: graph.Edge) -> graph.Edge:
    """By the rule for files. OSMnx's own would open an untagged motorway in both directions."""
    directions = tags.directions(edge.tags)
    is_one_way, is_turned = len(directions) == 1, directions == ("backward",)  # OSMnx has turned those
    return edge._replace(tags={**edge.tags, "oneway": is_one_way, "reversed": is_turned}, directed=is_one_way)


def _find_area(place: str) -> tuple[str, Any]:
    """The full name of what was found, and its polygon."""
    import osmnx as ox
    from osmnx._errors import InsufficientResponseError

    try:
        with osmnx_settings(SEARCH_TIMEOUT_S):
            found = ask("Nominatim", lambda: ox.geocode_to_gdf(place))
    except InsufficientResponseError:
        raise InputError("Nominatim knows no such place. Check the spelling, and add the country.") from None
    except TypeError:
        raise InputError("Nominatim knows it as a point, not an area. Name the municipality.") from None
    except (KeyError, AttributeError):
        raise InputError("Nominatim's reply is not a list of places. Check its address.") from None
    area_km2 = found.to_crs("EPSG:6933").area.sum() / 1e6  # an equal-area projection
    if area_km2 > MAX_AREA_KM2:
        raise InputError(f"it covers {area_km2:,.0f} km², and the limit is {MAX_AREA_KM2:,}. Name a town.")
    outline = found.geometry.iloc[0].buffer(0)  # which mends one that crosses itself
    return str(found.iloc[0].get("display_name", place)), outline


def _fetch_roads(area: Any) -> Any:
    """Unsimplified, since OSMnx's simplification would lose the signals."""
    import osmnx as ox

    classes = f'["highway"~"^({"|".join(tags.CLASS_SPEED_KMH)})$"]["area"!="yes"]'
    try:
        with osmnx_settings(ox.settings.requests_timeout):
            return ask(
                "Overpass",
                lambda: ox.graph_from_polygon(area, simplify=False, retain_all=True, custom_filter=classes),
            )
    except InputError:
        raise
    except (KeyError, ValueError):
        raise InputError("Overpass found no roads there. Name a larger area.") from None
