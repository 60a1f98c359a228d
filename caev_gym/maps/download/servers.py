"""Ask Nominatim and Overpass through OSMnx, within their usage policies, and explain each failure.

Both want one request at a time from a client that names itself, and no request repeated. Nominatim allows one
a second, which OSMnx sees to. Overpass wants a pause of at least 30 s after a 429.
"""

import logging
import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from filelock import FileLock

from ...errors import InputError
from ...version import __version__
from .. import lanes, store, tags

RETRIES = 2  # of one request
LEAST_PAUSE_S = 30
MAX_PAUSE_S = 120  # if a server asks for more, the user is told and not kept waiting

# The fifth line of Overpass's status is the one that OSMnx reads.
_SLOTS = re.compile(r"(.*\n){4}(\d+ |Slot )|(.*\n){3}Rate limit: [1-9].*\nCurrently")
_THREADS = threading.Lock()

T = TypeVar("T")


class ServerError(InputError):
    """A server gave no usable answer, which says nothing about the place."""


class _BusyError(Exception):
    def __init__(self, pause_s: float) -> None:
        self.pause_s = pause_s


class _NoSlotsError(Exception):
    """This Overpass server rations no slots, as is usual for a private one."""


@contextmanager
def turn_to_download(folder: Path) -> Iterator[None]:
    """Wait until no other thread, and no process that shares the cache folder, is downloading."""
    with _THREADS, FileLock(folder / "download.lock"):
        yield


def ask(server: str, request: Callable[[], T], replies: Path) -> T:
    """Make a request of one or more parts, whose replies OSMnx keeps in the folder `replies`."""
    import requests
    from osmnx import settings

    url = settings.overpass_url if server == "Overpass" else settings.nominatim_url
    pause_file = replies.parent / f"{store.short_hash(server + url)}.pause"
    refusals: list[int] = []  # how many parts were finished at each
    while True:
        _sit_out_pause(server, pause_file)
        try:
            return request()
        except _NoSlotsError:
            settings.overpass_rate_limit = False
        except _BusyError as busy:
            pause_file.write_text(str(time.time() + busy.pause_s))  # it binds the next process too
            refusals.append(len(list(replies.glob("*.json"))))
            if refusals.count(refusals[-1]) > RETRIES:
                raise _busy(server, busy.pause_s) from None
        except requests.Timeout:
            raise ServerError(
                f"the request to {server} timed out. Check the network, or try later."
            ) from None
        except requests.HTTPError as error:
            raise ServerError(f"{server} answered {error}. Try again later.") from None
        except requests.RequestException:
            raise ServerError(f"cannot reach {server} to download the map. Check the network.") from None


def _sit_out_pause(server: str, pause_file: Path) -> None:
    try:
        left_s = float(pause_file.read_text()) - time.time()
    except (OSError, ValueError):
        return
    if left_s > MAX_PAUSE_S:
        raise _busy(server, left_s)
    if left_s > 0:
        logging.getLogger("caev_gym").warning(
            "%s is busy. Waiting %.0f s before asking again.", server, left_s
        )
        time.sleep(left_s // 1 + 1)
    pause_file.unlink()


def _busy(server: str, pause_s: float) -> ServerError:
    return ServerError(f"{server} is busy or has reached its rate limit. Try again in {pause_s:,.0f} s.")


def _check_reply(reply: Any, **_: object) -> None:
    """Raise before OSMnx sees a failure: it would retry without end, or take half a map for the whole."""
    from requests import HTTPError, JSONDecodeError

    if reply.is_redirect:
        return
    if reply.status_code in (429, 503, 504):
        raise _BusyError(max(LEAST_PAUSE_S, _asked_pause_s(reply.headers.get("Retry-After", ""))))
    if urlsplit(reply.url).path.endswith("/status"):
        if not _SLOTS.match(reply.text):  # OSMnx would wait a minute, or for ever
            raise _NoSlotsError
        return
    if not reply.ok:
        raise HTTPError(f"with status {reply.status_code}")
    try:
        content = reply.json()
    except JSONDecodeError:
        raise HTTPError("with something other than JSON") from None
    if isinstance(content, dict) and "error" in str(content.get("remark")):
        raise HTTPError(repr(str(content["remark"])[:200]))


def _asked_pause_s(retry_after: str) -> float:
    """The header holds seconds or a date. A day is the most that is believed."""
    with suppress(ValueError):
        is_seconds = retry_after.strip().isdecimal()
        asked_s = (
            int(retry_after) if is_seconds else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
        return min(asked_s, 86_400)
    return 0


@contextmanager
def osmnx_settings(timeout_s: float, replies: Path) -> Iterator[None]:
    """OSMnx's settings are global, so the user's own are put back afterwards."""
    from osmnx import settings

    hooks = dict(settings.requests_kwargs.get("hooks") or {})
    own_hooks = hooks.get("response") or []
    hooks["response"] = [*([own_hooks] if callable(own_hooks) else own_hooks), _check_reply]
    is_stock_agent = settings.http_user_agent.startswith("OSMnx Python package")
    ours = {
        "nominatim_url": os.environ.get("CAEV_GYM_NOMINATIM_URL") or settings.nominatim_url,
        "overpass_url": os.environ.get("CAEV_GYM_OVERPASS_URL") or settings.overpass_url,
        "requests_timeout": min(timeout_s, settings.requests_timeout),
        "requests_kwargs": settings.requests_kwargs | {"hooks": hooks},
        "http_user_agent": f"caev-gym/{__version__} (through OSMnx)"
        if is_stock_agent
        else settings.http_user_agent,
        "overpass_rate_limit": settings.overpass_rate_limit,  # `ask` may switch it off
        "doh_url_template": None,  # or it asks a third party for names that do not resolve
        "use_cache": True,
        "cache_folder": replies,
        "cache_only_mode": False,
        "all_oneway": True,  # each way once, with its own tag, for `tags.directions` to read
        "useful_tags_node": list(tags.NODE_KEYS),
        "useful_tags_way": [*tags.WAY_KEYS, *lanes.KEYS],
    }
    theirs = {name: getattr(settings, name) for name in ours}
    resolver = socket.getaddrinfo  # which OSMnx replaces
    vars(settings).update(ours)
    try:
        yield
    finally:
        vars(settings).update(theirs)
        socket.getaddrinfo = resolver
