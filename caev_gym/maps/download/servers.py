"""Ask Nominatim and Overpass through OSMnx, within their usage policies, and explain each failure.

Both want one request at a time from a client that names itself, and no request repeated. Nominatim allows one
a second, which OSMnx sees to. Overpass wants a pause of at least 30 s after a 429.
"""

import logging
import math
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

import requests
from filelock import FileLock

from ...errors import InputError
from ...units import DAY_S
from ...version import __version__
from .. import lanes, store, tags

_RETRIES = 2  # of one request
_LEAST_PAUSE_S = 30
_MAX_PAUSE_S = 120  # if a server asks for more, the user is told and not kept waiting
_POLL_S = 10  # between looks at Overpass's status, while it cannot tell when a slot will be free

_POLICIES = {
    "Nominatim": "https://operations.osmfoundation.org/policies/nominatim/",
    "Overpass": "https://dev.overpass-api.de/overpass-doc/en/preface/commons.html",
}
_BLOCKED = (401, 403, 406, 451)
_BUSY = (429, 503, 504)
_USER_AGENT = f"caev-gym/{__version__} (through OSMnx)"
_THREADS = threading.Lock()

T = TypeVar("T")


class ServerError(InputError):
    """A server gave no usable answer, which says nothing about the place."""


class _BusyError(Exception):
    def __init__(self, pause_s: float) -> None:
        self.pause_s = pause_s


@contextmanager
def turn_to_download(folder: Path) -> Iterator[None]:
    """Wait until no other thread, and no process that shares the cache folder, is downloading."""
    with _THREADS, FileLock(folder / "download.lock"):
        yield


def ask(server: str, request: Callable[[], T], replies: Path) -> T:
    """Make a request of one or more parts, whose replies OSMnx keeps in the folder `replies`."""
    from osmnx import settings

    url = settings.overpass_url if server == "Overpass" else settings.nominatim_url
    pause_file = replies.parent / f"{store.short_hash(server + url)}.pause"
    refusals: list[int] = []  # how many parts were finished at each
    while True:
        _sit_out_pause(server, pause_file)
        try:
            return request()
        except _BusyError as busy:
            pause_file.write_text(str(time.time() + busy.pause_s))  # it binds the next process too
            refusals.append(len(list(replies.glob("*.json"))))
            if refusals.count(refusals[-1]) > _RETRIES:
                raise _busy(server, busy.pause_s) from None
        except requests.RequestException as error:
            raise ServerError(_explain(server, error)) from None


def _explain(server: str, error: requests.RequestException) -> str:
    """What went wrong, and what the user can do about it."""
    setting = f"CAEV_GYM_{server.upper()}_URL"
    if_blocked = f"Its usage policy is at {_POLICIES[server]}, and {setting} names another server."
    if isinstance(error, requests.Timeout):
        return f"the request to {server} timed out. Check the network, or try later."
    if isinstance(error, requests.HTTPError):
        status = 200 if error.response is None else error.response.status_code
        if status in _BLOCKED:
            return f"{server} has blocked this client, {error}. {if_blocked}"
        if 400 <= status < 500 and status != 408:
            advice = f"Check the server's address, which {setting} sets."
            return f"{server} rejected the request, {error}. {advice}"
        return f"{server} answered {error}. Try again later."
    if _is_refused(error) and not isinstance(error, requests.exceptions.ProxyError):
        return (
            f"cannot reach {server}, which refused the connection. "
            f"It may have blocked this client, or the address may be wrong. {if_blocked}"
        )
    return f"cannot reach {server} to download the map. Check the network."


def _is_refused(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, ConnectionRefusedError) or _is_refused(error.__context__))


def _wait_for_slot(url: str) -> float:
    """Wait until Overpass has a free slot, and return the pause that is left to OSMnx: none.

    This replaces OSMnx's own wait, which has no bound, and sends the query even if the server refuses us.
    """
    from osmnx import _http, settings

    waited_s = 0
    while settings.overpass_rate_limit:
        options: Any = {"headers": _http._get_http_headers(), "timeout": settings.requests_timeout}
        status = requests.get(f"{url.rstrip('/')}/status", **options, **settings.requests_kwargs).text
        is_rationed = re.search(r"Rate limit: [1-9]", status)  # a private server seldom is
        if not is_rationed or re.search(r"[1-9]\d* slots? available now", status):
            break
        free_in_s = [max(1, int(seconds)) for seconds in re.findall(r"in (-?\d+) seconds", status)]
        pause_s = min(free_in_s, default=_POLL_S)
        if waited_s + pause_s > _MAX_PAUSE_S:
            raise _busy("Overpass", max(pause_s, _LEAST_PAUSE_S))
        _pause("Overpass", pause_s)
        waited_s += pause_s
        if free_in_s:
            break
    return 0


def _pause(server: str, pause_s: int) -> None:
    logging.getLogger("caev_gym").warning("%s is busy. Waiting %d s before asking again.", server, pause_s)
    time.sleep(pause_s)


def _sit_out_pause(server: str, pause_file: Path) -> None:
    try:
        left_s = float(pause_file.read_text()) - time.time()
    except (OSError, ValueError):
        return
    if left_s > _MAX_PAUSE_S:
        raise _busy(server, left_s)
    if left_s > 0:
        _pause(server, math.ceil(left_s))
    pause_file.unlink()


def _busy(server: str, pause_s: float) -> ServerError:
    return ServerError(f"{server} is busy or has reached its rate limit. Try again in {pause_s:,.0f} s.")


def _check_reply(reply: Any, **_: object) -> None:
    """Raise before OSMnx sees a failure: it would retry without end, or take half a map for the whole."""
    if reply.is_redirect:
        return
    if reply.status_code in _BUSY:
        raise _BusyError(max(_LEAST_PAUSE_S, _asked_pause_s(reply.headers.get("Retry-After", ""))))
    if urlsplit(reply.url).path.endswith("/status") and reply.status_code not in _BLOCKED:
        return  # a server need not have that page
    if not reply.ok:
        raise requests.HTTPError(f"with status {reply.status_code}", response=reply)
    try:
        content = reply.json()
    except requests.JSONDecodeError:
        raise requests.HTTPError("with something other than JSON") from None
    if isinstance(content, dict) and "error" in str(content.get("remark")):
        raise requests.HTTPError(repr(str(content["remark"])[:200]))


def _asked_pause_s(retry_after: str) -> float:
    """The pause that a `Retry-After` header asks for, in seconds or as a date, up to a day."""
    with suppress(ValueError):
        if retry_after.strip().isdecimal():
            return min(int(retry_after), DAY_S)
        return min(parsedate_to_datetime(retry_after).timestamp() - time.time(), DAY_S)
    return 0


@contextmanager
def osmnx_settings(timeout_s: float, replies: Path) -> Iterator[None]:
    """Apply our settings to OSMnx. They are global, so the user's own are put back afterwards."""
    from osmnx import _overpass, settings

    hooks = dict(settings.requests_kwargs.get("hooks") or {})
    own_hooks = hooks.get("response") or []
    hooks["response"] = [*([own_hooks] if callable(own_hooks) else own_hooks), _check_reply]
    is_stock_agent = settings.http_user_agent.startswith("OSMnx Python package")
    ours = {
        "nominatim_url": os.environ.get("CAEV_GYM_NOMINATIM_URL") or settings.nominatim_url,
        "overpass_url": os.environ.get("CAEV_GYM_OVERPASS_URL") or settings.overpass_url,
        "requests_timeout": min(timeout_s, settings.requests_timeout),
        "requests_kwargs": settings.requests_kwargs | {"hooks": hooks},
        "http_user_agent": _USER_AGENT if is_stock_agent else settings.http_user_agent,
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
    own_wait = _overpass._get_overpass_pause
    vars(settings).update(ours)
    vars(_overpass).update(_get_overpass_pause=_wait_for_slot)
    try:
        yield
    finally:
        vars(settings).update(theirs)
        vars(_overpass).update(_get_overpass_pause=own_wait)
        socket.getaddrinfo = resolver
