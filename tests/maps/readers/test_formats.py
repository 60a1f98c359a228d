import bz2
import gzip
import re
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from caev_gym import limits
from caev_gym.errors import InputError
from caev_gym.maps.load import load_network
from tests.maps.small_maps import GRAPHML, SUMO, assert_sound, osm_text, pbf_bytes, way, write

TEXT = osm_text(ways=[way(1, 2, 3, 4, name="Straße"), way(3, 5)])
FORMS = {
    "plain": lambda _: TEXT.encode(),
    "gzip": lambda _: gzip.compress(TEXT.encode(), mtime=0),
    "bzip2": lambda _: bz2.compress(TEXT.encode()),
    "pbf": lambda folder: pbf_bytes(TEXT, folder),
    "windows": lambda _: TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda _: TEXT.encode("utf-16"),
    "latin-1": lambda _: TEXT.encode("latin-1"),
    "blank first line": lambda _: f"\n{TEXT}".encode(),
}
FUZZ = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


@pytest.mark.parametrize("form", FORMS)
def test_file_is_known_by_its_content(tmp_path, form):
    path = write(tmp_path, FORMS[form](tmp_path), "città vecchia.graphml")
    assert load_network(str(path)) == load_network(write(tmp_path, TEXT))


@pytest.mark.parametrize("form", FORMS)
def test_truncated_file_is_refused_by_name(tmp_path, form):
    with pytest.raises(InputError, match=r"town\.osm: the file is damaged or cut short"):
        load_network(write(tmp_path, FORMS[form](tmp_path)[:-20]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(b"", mtime=0), "is empty"),
        ("name,lat,lon\n", "not a map"),
        (b"\x89PNG\r\n\x1a\n", "not a map"),
        ("<!DOCTYPE html><html><body>Too many requests</body></html>", "root element is 'html'"),
        (b"PK\x03\x04", "archive"),
        ("<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n", "a TNTP file, an unsupported format"),
        ("<!doctype html><p>Log in", "a web page"),
        ("<START> of notes", "not a map"),
        ('<?xml version="1.0"?><!-- <osm> --><kml/>', "a KML file"),
        ('{"type": "FeatureCollection", "features": []}', "a GeoJSON file"),
        (gzip.compress(bytes(257) + b"ustar\0", mtime=0), "a tar archive"),
        (b"\0\0\x27\x0a" + bytes(96), "a shapefile"),
        (osm_text(ways=[way(1, 2, highway="footway")]), "no roads open to cars"),
        (TEXT.replace('lat="0.0000000"', 'lat="95"'), "line 3: node 1 has latitude 95"),
        (GRAPHML.replace('target="3"', 'target="4"'), "node '4', which is not listed"),
        (SUMO.replace('junction id="a"', 'junction id="z"'), "junction 'a' is not listed"),
        (SUMO.replace(' from="a"', ""), "edge 'ab' lacks its `from` or `to`"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "",
)
def test_wrong_file_gets_one_message(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"town\.osm: .*{message}"):
        load_network(write(tmp_path, content))


def test_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        load_network(tmp_path)


def entity_bomb():
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    return f'<!DOCTYPE osm [<!ENTITY e0 "ha">{entities}]><osm>&e12;</osm>'


def pbf_bomb():
    """Blocks that each declare 2**24 bytes, unpacked."""
    block = b"\x10\x80\x80\x80\x08\x1a\x01x"
    header = b"\x0a\x09OSMHeader\x18" + bytes([len(block)])
    return (len(header).to_bytes(4) + header + block) * 100


@pytest.mark.parametrize(
    "bomb",
    [
        lambda: gzip.compress(b"<osm>") + gzip.compress(b" " * 2**20) * 2000,
        lambda: bz2.compress(b"<osm>") + bz2.compress(b" " * 2**20) * 2000,
        lambda: gzip.compress(b"<osm a='") + gzip.compress(b"x" * 2**20) * 15,
        lambda: "<osm>" + "<a>" * 1000,
        lambda: GRAPHML.replace(">40<", f">{'40;' * 1000}<"),
        entity_bomb,
        pbf_bomb,
    ],
    ids=["gzip", "bzip2", "long tag", "nesting", "defaults", "entities", "pbf"],
)
def test_file_that_expands_past_a_limit_is_refused_in_little_memory(tmp_path, cache, bomb):
    path = write(tmp_path, bomb())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            load_network(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "planet.osm").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="limit of 500 MB"):
        load_network(tmp_path / "planet.osm")


@pytest.mark.parametrize("text", [TEXT, GRAPHML, SUMO], ids=["osm", "graphml", "sumo"])
def test_too_many_links_are_refused(tmp_path, monkeypatch, text):
    monkeypatch.setattr(limits, "LINKS", 1)
    with pytest.raises(InputError, match="too many links"):
        load_network(write(tmp_path, text))


@pytest.mark.parametrize("text", [TEXT, GRAPHML, SUMO], ids=["osm", "graphml", "sumo"])
@FUZZ
@given(
    place=st.integers(0, 10_000),
    word=st.sampled_from(
        ["", "0", "-1", "nan", "1e999", "9" * 30, "x", "edge", "node", "lane", "key", "a b"]
    ),
)
def test_any_changed_word_gives_a_sound_network_or_an_input_error(tmp_path, text, place, word):
    words = list(re.finditer(r"[\w.]+", text))
    start, end = words[place % len(words)].span()
    with suppress(InputError):
        assert_sound(load_network(write(tmp_path, text[:start] + word + text[end:])))


@pytest.mark.parametrize("form", ["gzip", "bzip2", "pbf"])
@FUZZ
@given(place=st.integers(0, 10_000), byte=st.integers(0, 255))
def test_any_changed_byte_gives_a_sound_network_or_an_input_error(tmp_path, form, place, byte):
    content = bytearray(FORMS[form](tmp_path))
    content[place % len(content)] = byte
    with suppress(InputError):
        assert_sound(load_network(write(tmp_path, content)))
