"""Asking Nominatim and Overpass through OSMnx, with a message for each way in which that fails."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ...errors import InputError
from .. import tags

RETRIES = 2
RETRY_PAUSE_S = 10  # unless the server names one
MAX_PAUSE_S = 60

_WAY_TAGS = (
    *("highway", "area", "junction", "oneway", "access", "vehicle", "motor_vehicle", "motorcar"),
    *("lanes", "lanes:forward", "lanes:backward", "lanes:both_ways"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward", *tags.ZONE_KEYS),
)

T = TypeVar("T")


class _BusyError(Exception):
    def __init__(self, pause_s: float) -> None:
        self.pause_s = pause_s


def ask(server: str, request: Callable[[], T], retries: int = RETRIES) -> T:
    import requests

    try:
        return request()
    except _BusyError as busy:
        if not retries or busy.pause_s > MAX_PAUSE_S:
            raise InputError(f"{server} is busy or has reached its rate limit. Try again later.") from None
        time.sleep(busy.pause_s)
        return ask(server, request, retries - 1)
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
def osmnx_settings(timeout_s: float) -> Iterator[None]:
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
        "all_oneway": True,  # each way once, with its own tag, for `tags.directions` to read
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
