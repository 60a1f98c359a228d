"""Download the roads of a named place through OSMnx, once."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from ..errors import InputError
from . import tags
from .cache import cached
from .draft import OSM_CREDIT
from .load import log_notes
from .network import Network

MAX_AREA_KM2 = 10_000
SEARCH_TIMEOUT_S = 10  # short, since this request is the one that finds out whether there is a network
RETRIES = 2
RETRY_PAUSE_S = 10  # unless the server names one
MAX_PAUSE_S = 60

_USE_A_FILE = (
    "To use a file instead, export the area from openstreetmap.org or extract.bbbike.org "
    'and set map = "town.osm" in the scenario.'
)
_WAY_TAGS = (
    *("highway", "area", "junction", "oneway", "access", "vehicle", "motor_vehicle", "motorcar"),
    *("lanes", "lanes:forward", "lanes:backward", "lanes:both_ways"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward", *tags.ZONE_KEYS),
)

T = TypeVar("T")


class _BusyError(Exception):
    def __init__(self, pause_s: float) -> None:
        self.pause_s = pause_s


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
    from . import graph
    from .build import build

    found, area = _find_area(place)
    draft = graph.draft_roads(graph.from_networkx(_fetch_roads(area)))
    draft.notes.append(f"Downloaded {found[:200]!r} on {time.strftime('%Y-%m-%d')}.")
    return replace(build(draft), credit=OSM_CREDIT)


def _find_area(place: str) -> tuple[str, Any]:
    """The full name of what was found, and its polygon."""
    import osmnx as ox
    from osmnx._errors import InsufficientResponseError

    try:
        with _settings(SEARCH_TIMEOUT_S):
            found = _ask("Nominatim", lambda: ox.geocode_to_gdf(place))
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
        with _settings(ox.settings.requests_timeout):
            return _ask(
                "Overpass",
                lambda: ox.graph_from_polygon(area, simplify=False, retain_all=True, custom_filter=classes),
            )
    except InputError:
        raise
    except (KeyError, ValueError):
        raise InputError("Overpass found no roads there. Name a larger area.") from None


def _ask(server: str, request: Callable[[], T], retries: int = RETRIES) -> T:
    import requests

    try:
        return request()
    except _BusyError as busy:
        if not retries or busy.pause_s > MAX_PAUSE_S:
            raise InputError(f"{server} is busy or has reached its rate limit. Try again later.") from None
        time.sleep(busy.pause_s)
        return _ask(server, request, retries - 1)
    except requests.Timeout:
        raise InputError(f"the request to {server} timed out. Check the network, or try later.") from None
    except requests.HTTPError as error:
        raise InputError(f"{server} answered {error}. Try again later.") from None
    except requests.RequestException:
        raise InputError(f"cannot reach {server} to download the map. Check the network.") from None


def _check_reply(reply: Any, **_: object) -> None:
    """Raise before OSMnx sees a failure: it would retry without end, or take half a map for the whole."""
    from requests import HTTPError, JSONDecodeError

    if reply.is_redirect:
        return
    if reply.status_code in (429, 504):
        pause = reply.headers.get("Retry-After", "")
        raise _BusyError(int(pause) if pause.isdecimal() else RETRY_PAUSE_S)
    if not reply.ok:
        raise HTTPError(f"with status {reply.status_code}")
    try:
        content = reply.json()
    except JSONDecodeError:
        raise HTTPError("with something other than JSON") from None
    if isinstance(content, dict) and "error" in str(content.get("remark")):
        raise HTTPError(repr(str(content["remark"])[:200]))


@contextmanager
def _settings(timeout_s: float) -> Iterator[None]:
    """OSMnx's settings are global, so the user's own are put back afterwards."""
    from osmnx import settings

    ours = {
        "nominatim_url": os.environ.get("CAEV_GYM_NOMINATIM_URL") or settings.nominatim_url,
        "overpass_url": os.environ.get("CAEV_GYM_OVERPASS_URL") or settings.overpass_url,
        "requests_timeout": min(timeout_s, settings.requests_timeout),
        "requests_kwargs": settings.requests_kwargs | {"hooks": {"response": _check_reply}},
        "http_user_agent": "caev-gym (through OSMnx)",
        "overpass_rate_limit": False,  # or it waits a minute whenever it cannot read the server's status
        "doh_url_template": None,  # or it asks a third party for names that do not resolve
        "use_cache": False,  # or it writes into the working folder
        "cache_only_mode": False,
        "all_oneway": False,
        "bidirectional_network_types": [],
        "useful_tags_node": ["highway"],
        "useful_tags_way": list(_WAY_TAGS),
    }
    theirs = {name: getattr(settings, name) for name in ours}
    resolver = socket.getaddrinfo  # which OSMnx replaces
    vars(settings).update(ours)
    try:
        yield
    finally:
        vars(settings).update(theirs)
        socket.getaddrinfo = resolver
