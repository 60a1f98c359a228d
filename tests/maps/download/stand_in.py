"""Nominatim and Overpass on loopback, with replies in the form that their manuals give."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from types import SimpleNamespace

import osmnx as ox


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


class StandIn(ThreadingHTTPServer):
    """Each list of replies is used up in order, and its last repeats.

    A reply is JSON, a page's text, a status code, or None for no answer.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.nominatim, self.overpass = [place(box(9.21, 44.33, 9.25, 44.37))], [street_grid()]
        self.requests = 0
        self.closing = threading.Event()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(self.server.nominatim)

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer(self.server.overpass)

    def answer(self, replies):
        self.server.requests += 1
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if reply is None:
            self.server.closing.wait()
            return
        with suppress(ConnectionError):
            self.send_response(reply if isinstance(reply, int) else 200)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write((reply if isinstance(reply, str) else json.dumps(reply)).encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving(monkeypatch):
    monkeypatch.setattr(ox._nominatim, "time", SimpleNamespace(sleep=lambda _: None))  # its polite second
    with StandIn() as server:
        for name in ("CAEV_GYM_NOMINATIM_URL", "CAEV_GYM_OVERPASS_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
