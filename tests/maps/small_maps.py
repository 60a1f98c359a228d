"""Small map files, with places in metres east and north of lat 0, lon 0."""

from xml.sax.saxutils import quoteattr

import osmium

METRE = 1 / 111_195  # in degrees, at the equator

# 1 --- 2 --- 3 --- 4
#             |
#             5
TEE = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (300, 0), 5: (200, -100)}


def way(*nodes, highway="residential", **tags):
    """`lanes_forward` stands for the tag `lanes:forward`."""
    named = {
        key.replace("_forward", ":forward").replace("_backward", ":backward"): v for key, v in tags.items()
    }
    return nodes, {"highway": highway, **named}


def tagged(text):
    """Tags from `key=value` pairs with spaces between them."""
    return dict(pair.split("=") for pair in text.split())


def osm_text(nodes=TEE, ways=None, node_tags=None, extra=""):
    ways = [way(1, 2, 3, 4), way(3, 5)] if ways is None else ways
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for node, (east, north) in nodes.items():
        tags = _tags((node_tags or {}).get(node, {}))
        lines.append(f'<node id="{node}" lat="{north * METRE:.7f}" lon="{east * METRE:.7f}">{tags}</node>')
    for number, (refs, tags) in enumerate(ways, start=1):
        steps = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        lines.append(f'<way id="{number}">{steps}{_tags(tags)}</way>')
    return "\n".join([*lines, extra, "</osm>"])


def _tags(tags):
    return "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items() if value)


def pbf_bytes(text, folder):
    path = folder / "written.osm.pbf"
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text.encode(), "osm")), writer)
    return path.read_bytes()


GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="x"/> <key id="y" for="node" attr.name="y"/>
<key id="l" for="edge" attr.name="length"/> <key id="g" for="edge" attr.name="geometry"/>
<key id="s" for="edge" attr.name="maxspeed"><default>40</default></key>
<graph edgedefault="directed">
<node id="7"><data key="x">9.0</data><data key="y">44.0</data></node>
<node id="3"><data key="x">9.001</data><data key="y">44.0</data></node>
<edge id="0" source="7" target="3"><data key="l">80</data><data key="s">['30', '50 mph']</data></edge>
<edge id="0" source="7" target="3"><data key="l">120</data>
<data key="g">LINESTRING (9.0 44.0, 9.0005 44.0004, 9.001 44.0)</data></edge>
</graph>
</graphml>"""

SUMO = """<net version="1.20">
<location netOffset="-500000,0" convBoundary="0,0,200,0" origBoundary="0,0,200,0"
 projParameter="+proj=utm +zone=32 +datum=WGS84"/>
<edge id=":b_0" function="internal">
 <lane id=":b_0_0" index="0" speed="5" length="4" shape="98,0 102,0"/>
</edge>
<edge id="ab" from="a" to="b" type="highway.primary" length="96">
 <lane id="ab_0" index="0" allow="bus" speed="8" length="96" shape="0,0 100,0"/>
 <lane id="ab_1" index="1" speed="13.89" length="96" shape="0,0 50,20 100,0"/>
</edge>
<edge id="ba" from="b" to="a"><lane id="ba_0" index="0" speed="8.33" length="97" shape="98,0 1,0"/></edge>
<edge id="bc" from="b" to="c">
 <lane id="bc_0" index="0" allow="pedestrian" speed="2" length="100" shape="100,0 200,0"/>
</edge>
<junction id="a" type="dead_end" x="0" y="0" incLanes="ba_0"/>
<junction id="b" type="traffic_light" x="100" y="0" incLanes="ab_0 ab_1"/>
<junction id="c" type="dead_end" x="200" y="0" incLanes="bc_0"/>
</net>"""


def write(folder, content, name="town.osm"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def links(network, values=None):
    """The links as pairs of ids, with each one's value if an array is given."""
    pairs = list(
        zip(network.node_ids[network.tail].tolist(), network.node_ids[network.head].tolist(), strict=True)
    )
    return sorted(pairs) if values is None else dict(zip(pairs, values.tolist(), strict=True))


def assert_sound(network):
    """What `Network` promises."""
    assert (network.tail != network.head).all()
    assert (network.length_km > 0).all() and (network.length_km < 1e6).all()
    assert (network.free_speed_kmh > 0).all() and (network.lanes >= 1).all()
    assert {*network.tail, *network.head} == set(range(network.node_count))
    assert (abs(network.shape_points) <= (90, 180)).all()
    assert (network.shape_points[network.shape_start[:-1], 0] == network.lat[network.tail]).all()
    assert (network.shape_points[network.shape_start[1:] - 1, 1] == network.lon[network.head]).all()
