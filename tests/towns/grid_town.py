"""A town of two-way streets 200 m apart, and the files that go with it."""

import json
from itertools import product

import gymnasium as gym
import networkx as nx
from typer.testing import CliRunner

import caev_baselines
from caev_gym.cli import make_app
from tests.maps.small_maps import METRE, osm_text, way

SIZE = 6
ODD_NAMES = [
    "</script><script>alert(1)</script>",
    "=1+1",
    "$x$ {map}",
    "שלום",
    'a "b" \\ \x1b[2J\x7f #',
    "🔌",
]


def osm_town(path, amenities=(), size=SIZE):
    """Junction 100 + 10 × row + column, and amenities as (east, north, tags) with places in metres."""
    step = max(10, size)
    nodes = {
        100 + step * row + column: (200 * column, 200 * row) for row, column in product(range(size), repeat=2)
    }
    rows = [[100 + step * row + column for column in range(size)] for row in range(size)]
    ways = [way(*street) for street in [*rows, *zip(*rows, strict=True)]]
    nodes |= {1000 + k: place[:2] for k, place in enumerate(amenities)}
    tags = {1000 + k: place[2] for k, place in enumerate(amenities)}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(osm_text(nodes, ways, tags), encoding="utf-8")
    return path


def graphml_town(path, node_id=lambda number: number):
    """A 3 × 3 grid of junctions 0 to 8, a main road out to 9 and a street to 10, and a one-way exit to 11."""
    places = {3 * row + column: (200 * column, 200 * row) for row, column in product(range(3), repeat=2)}
    places |= {9: (-200, 200), 10: (600, 0), 11: (200, 600)}
    streets = [(n, n + 1) for n in range(9) if n % 3 < 2] + [(n, n + 3) for n in range(6)] + [(3, 9), (2, 10)]
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for number, (east, north) in places.items():
        graph.add_node(node_id(number), x=east * METRE, y=north * METRE)
    for tail, head in [*streets, *(street[::-1] for street in streets), (7, 11)]:
        highway = "primary" if 9 in (tail, head) else "residential"
        graph.add_edge(node_id(tail), node_id(head), length=200.0, highway=highway, oneway=True)
    nx.write_graphml(graph, path)
    return path


def chargers(path, rows, header="name,lat,lon,plugs,power_kw"):
    """Rows of (name, east, north, plugs, power)."""
    lines = [
        '"{}",{:.7f},{:.7f},{},{}'.format(name.replace('"', '""'), north * METRE, east * METRE, plugs, power)
        for name, east, north, plugs, power in rows
    ]
    path.write_text("\n".join([header, *lines, ""]), encoding="utf-8")
    return path


def ring(west, south, east, north):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return [[x * METRE, y * METRE] for x, y in corners]


def feature(*rings, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Polygon", "coordinates": rings},
    }


def geojson(path, *features, encoding="utf-8", **more):
    document = {"type": "FeatureCollection", **more, "features": features}
    path.write_text(json.dumps(document, ensure_ascii=False), encoding=encoding)
    return path


def cache_maps_in(folder, monkeypatch):
    """Maps alone: with `CAEV_GYM_CACHE`, kernels that are not yet imported would compile again there."""
    folder.mkdir()
    for module in ("load", "readers.formats", "download.place"):
        monkeypatch.setattr(f"caev_gym.maps.{module}.cache_dir", lambda _: folder)


def command(*arguments):
    """What a command prints. Its errors are raised."""
    result = CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def play(scenario, seed=0, policy="assignment"):
    env = gym.make("caev_gym/Dispatch-v0", scenario=scenario)
    player, (obs, _), terminated = caev_baselines.make(policy, env), env.reset(seed=seed), False
    while not terminated:
        obs, _, terminated, _, info = env.step(player.predict(obs)[0])
    return info
