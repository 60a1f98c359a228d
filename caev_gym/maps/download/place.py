"""Download the roads of a named place through OSMnx, once."""

import json
import logging
import shutil
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...caches import cache_dir
from ...errors import InputError
from ...waits import waiting
from .. import store, tags
from ..load import log_new_notes
from ..network import Network
from ..raw_network import OSM_CREDIT
from ..readers import graph
from .servers import ServerError, ask, osmnx_settings, turn_to_download

_MAX_AREA_KM2 = 10_000
_SEARCH_TIMEOUT_S = 10  # short, since this request is the one that finds out whether there is a network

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
        network = replace(_load(name), name=name)
    except InputError as error:
        raise InputError(f"place {name!r}: {error} {_USE_A_FILE}") from None
    log_new_notes(network, "places")
    return network


def _load(place: str) -> Network:
    key = place.casefold()
    folder = cache_dir("places")
    if folder is None:
        with TemporaryDirectory() as scratch, turn_to_download(Path(scratch)):
            return _download(place, Path(scratch))
    try:
        return store.cached(folder, key, lambda: _download(place, folder), turn_to_download(folder))
    except ServerError as error:
        # Release 1.0 kept no replies, only the network that it made of them, under the bare name.
        if (earlier := store.look_up(folder, key)) is None:
            raise
        note = f"Used the copy that release 1.0 cached, which ignores barriers and bus lanes, because {error}"
        logging.getLogger("caev_gym").warning("%s: %s", place, note)
        return replace(earlier, notes=(*earlier.notes, note))


@waiting("Downloading the map")
def _download(place: str, folder: Path) -> Network:
    """Fetch and build a place. Each reply is kept, so that no later attempt or release asks for it again."""
    from ..build import build

    replies = folder / store.short_hash(place.casefold())
    _remove_damaged(replies)
    try:
        found, area = _find_area(place, replies)
        roads = graph.from_networkx(_fetch_roads(area, replies))
        raw = graph.read_graph(replace(roads, edges=[_as_way(edge) for edge in roads.edges]))
        fetched_s = max((reply.stat().st_mtime for reply in replies.glob("*.json")), default=None)
        day = time.strftime("%Y-%m-%d", time.localtime(fetched_s))
        raw.notes.append(f"Downloaded {found[:200]!r} on {day}.")
        raw.notes.append("Turn restrictions are not downloaded, so vehicles may turn anywhere.")
        return replace(build(raw), credit=OSM_CREDIT)
    except ServerError:
        raise
    except InputError:  # the replies are of no use, and may be better another day
        shutil.rmtree(replies, ignore_errors=True)
        raise


def _remove_damaged(replies: Path) -> None:
    """Delete the half-written replies that OSMnx leaves if it is interrupted."""
    for reply in replies.glob("*.json"):
        try:
            json.loads(reply.read_bytes())
        except ValueError:
            reply.unlink()


def _as_way(edge: graph.Edge) -> graph.Edge:
    """Mark an edge as an OSM way, since OSMnx's rules would open an untagged motorway in both directions."""
    is_turned = edge.tags.get("oneway") in ("-1", "reverse", "T")  # OSMnx has turned those
    return edge._replace(tags={**edge.tags, "reversed": is_turned}, is_way=True)


def _find_area(place: str, replies: Path) -> tuple[str, Any]:
    """The full name of what was found, and its polygon."""
    import osmnx as ox
    from osmnx._errors import InsufficientResponseError

    try:
        with osmnx_settings(_SEARCH_TIMEOUT_S, replies):
            found = ask("Nominatim", lambda: ox.geocode_to_gdf(place), replies)
    except InsufficientResponseError:
        raise InputError("Nominatim knows no such place. Check the spelling, and add the country.") from None
    except TypeError:
        raise InputError("Nominatim knows it as a point, not an area. Name the municipality.") from None
    except (KeyError, AttributeError):
        raise InputError("Nominatim's reply is not a list of places. Check its address.") from None
    area_km2 = found.to_crs("EPSG:6933").area.sum() / 1e6  # an equal-area projection
    if area_km2 > _MAX_AREA_KM2:
        raise InputError(f"it covers {area_km2:,.0f} km², and the limit is {_MAX_AREA_KM2:,}. Name a town.")
    outline = found.geometry.iloc[0].buffer(0)  # which mends one that crosses itself
    return str(found.iloc[0].get("display_name", place)), outline


def _fetch_roads(area: Any, replies: Path) -> Any:
    """The graph of an area's roads, unsimplified, since OSMnx's simplification would lose the signals."""
    import osmnx as ox

    classes = f'["highway"~"^({"|".join(tags.CLASS_SPEED_KMH)})$"]["area"!="yes"]'
    request = partial(ox.graph_from_polygon, area, simplify=False, retain_all=True, custom_filter=classes)
    try:
        with osmnx_settings(ox.settings.requests_timeout, replies):
            return ask("Overpass", request, replies)
    except InputError:
        raise
    except (KeyError, ValueError):
        raise InputError("Overpass found no roads there. Name a larger area.") from None
