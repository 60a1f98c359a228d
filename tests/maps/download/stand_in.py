"""Nominatim and Overpass on loopback, with replies in the form that their manuals give."""

import json
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from types import SimpleNamespace

import osmnx as ox

from caev_gym.maps.download import servers


def place(geojson):
    """Nominatim's reply to `/search?format=json&polygon_geojson=1`."""
    where = {"lat": "44.35", "lon": "9.23", "boundingbox": ["44.33", "44.37", "9.21", "9.25"]}
    what = {"place_id": 1, "osm_type": "relation", "osm_id": 2, "class": "boundary", "type": "administrative"}
    return [{**what, **where, "display_name": "Town, Italia", "importance": 0.5, "geojson": geojson}]


def box(west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def street_grid(size=5):
    """Overpass's reply for two-way streets about 200 m apart, with a signal 11 m short of junction 11."""
    nodes = [
        {"type": "node", "id": 10 * row + column, "lat": 44.346 + 0.002 * row, "lon": 9.227 + 0.0025 * column}
        for row, column in product(range(size), repeat=2)
    ]
    nodes.append(
        {"type": "node", "id": 99, "lat": 44.3479, "lon": 9.2295, "tags": {"highway": "traffic_signals"}}
    )
    streets = [[10 * row + column for column in range(size)] for row in range(size)]
    streets += [list(column) for column in zip(*streets, strict=True)]
    streets[size + 1].insert(1, 99)
    tags = {"highway": "tertiary", "maxspeed": "IT:urban", "lanes": "4"}
    ways = [{"type": "way", "id": 1 + i, "nodes": refs, "tags": tags} for i, refs in enumerate(streets)]
    return {"version": 0.6, "elements": nodes + ways}


def status(slots="2 slots available now.", limit=2):
    """Overpass's reply to `/status`."""
    head = "Connected as: 1\nCurrent time: 2024-01-01T00:00:00Z\nAnnounced endpoint: none"
    lines = [head, f"Rate limit: {limit}", slots, "Currently running queries (pid, space limit, time limit):"]
    return "\n".join(filter(None, lines)) + "\n"


class StandIn(ThreadingHTTPServer):
    """Each list of replies is used up in order, and its last repeats.

    A reply is JSON, a page's text, a status code, a code with its `Retry-After`, or None for no answer.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.nominatim, self.overpass = [place(box(9.21, 44.33, 9.25, 44.37))], [street_grid()]
        self.status = [status()]
        self.log = []  # each request's service, and each pause of the client in seconds
        self.agents = set()
        self.closing = threading.Event()

    @property
    def requests(self):
        return self.log.count("nominatim") + self.log.count("overpass")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer("status" if self.path == "/status" else "nominatim")

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer("overpass")

    def answer(self, service):
        self.server.log.append(service)
        self.server.agents.add(self.headers["User-Agent"])
        replies = getattr(self.server, service)
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if reply is None:
            self.server.closing.wait()
            return
        reply, retry_after = reply if isinstance(reply, tuple) else (reply, None)
        with suppress(ConnectionError):
            self.send_response(reply if isinstance(reply, int) else 200)
            if retry_after is not None:
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            self.wfile.write((reply if isinstance(reply, str) else json.dumps(reply)).encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving(monkeypatch):
    with StandIn() as server:
        clock = SimpleNamespace(time=time.time, sleep=lambda pause_s: pause_s and server.log.append(pause_s))
        for module in (ox._nominatim, ox._overpass, servers):
            monkeypatch.setattr(module, "time", clock)
        for name in ("CAEV_GYM_NOMINATIM_URL", "CAEV_GYM_OVERPASS_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
