import pytest

from caev_gym.maps import store
from caev_gym.maps.load import load_network
from caev_gym.maps.readers import formats
from tests.maps.small_maps import osm_text, write


@pytest.fixture
def parses(monkeypatch, cache):
    """The files that were really parsed."""
    paths, parse = [], formats._parse
    monkeypatch.setattr(formats, "_parse", lambda path: paths.append(path) or parse(path))
    return paths


LARGE = osm_text() + " " * formats.CACHED_FROM_BYTES


def test_large_map_is_parsed_once_until_it_changes(tmp_path, parses):
    first, second = (load_network(write(tmp_path, LARGE)) for _ in range(2))
    assert (second, second.name, second.notes, len(parses)) == (first, "town", first.notes, 1)
    assert load_network(write(tmp_path, LARGE.replace('ref="5"', 'ref="6"'))).node_count == 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda entry: entry.write_bytes(b""),
        lambda entry: entry.write_bytes(entry.read_bytes()[:900]),
        lambda entry: entry.write_bytes(entry.read_bytes()[:900] + bytes(200) + entry.read_bytes()[1100:]),
        lambda entry: store.save(load_network("monaco"), entry),
    ],
    ids=["emptied", "cut", "overwritten", "another map"],
)
def test_damaged_cache_is_rebuilt(tmp_path, cache, parses, spoil):
    path = write(tmp_path, LARGE)
    first = load_network(path)
    spoil(next(cache.glob("maps/*.npz")))
    assert load_network(path) == load_network(path) == first
    assert len(parses) == 2


def test_map_loads_without_a_cache_folder(tmp_path, cache):
    cache.write_text("a file is in the way")
    assert load_network(write(tmp_path, LARGE)).node_count == 4


def test_release_that_reads_differently_parses_again(tmp_path, parses, monkeypatch):
    load_network(write(tmp_path, LARGE))
    monkeypatch.setattr(store, "cache_key", lambda _, key: key + "later")
    load_network(write(tmp_path, LARGE))
    assert len(parses) == 2
