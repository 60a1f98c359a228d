import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from caev_gym import InputError
from caev_gym.towns import polygons
from caev_gym.towns.polygons import read_polygons
from tests.towns.grid_town import feature, geojson, ring

SQUARE = ring(0, 0, 100, 100)
JSON = st.recursive(
    st.none()
    | st.floats()
    | st.integers()
    | st.sampled_from(["Polygon", "MultiPolygon", "GeometryCollection", SQUARE]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from(
                ["type", "features", "geometry", "geometries", "coordinates", "properties", "crs", "name"]
            ),
            inner,
        )
    ),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "districts.geojson"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_usual_encoding_is_read(path, encoding):
    geojson(path, feature(SQUARE, name="Città"), encoding=encoding)
    assert list(read_polygons(path, None, [])) == ["Città"]


@pytest.mark.parametrize(
    ("properties", "key", "name"),
    [
        ({"id": 4, "NOME": " Centro "}, None, "Centro"),
        ({"city_name": "Köln", "Stadtteil": "Deutz"}, None, "Deutz"),
        ({"BoroName": "Queens"}, None, "Queens"),
        ({"name": "Centro", "id": 0}, "id", "0"),
        ({"name": None}, None, "district 1"),
        ({"area": 3.5}, None, "district 1"),
    ],
)
def test_a_property_names_the_district(path, properties, key, name):
    assert list(read_polygons(geojson(path, feature(SQUARE, **properties)), key, [])) == [name]


def test_features_without_an_area_are_counted(path):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [0, 0]}}
    notes = []
    found = read_polygons(
        geojson(path, point, feature(SQUARE), {"type": "Feature", "geometry": None}), None, notes
    )
    assert list(found) == ["district 2"] and "left out 2 feature(s)" in notes[0]


def test_bare_geometry_is_one_district(path):
    path.write_text(
        json.dumps({"type": "MultiPolygon", "coordinates": [[[[0, 0, 9], [2, 0, 9], [2, 1, 9], [0, 0, 9]]]]})
    )
    ((area,),) = read_polygons(path, None, []).values()
    assert area.area == 1


def test_outline_that_crosses_itself_keeps_both_halves(path):
    ((area,),) = read_polygons(
        geojson(path, feature([[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]])), None, []
    ).values()
    assert area.area == 2


def test_stated_projection_is_undone(path):
    corner = [[500_000, 0], [501_000, 0], [501_000, 1000], [500_000, 0]]  # UTM zone 32 is centred on 9° east
    geojson(
        path, feature(corner), crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    )
    ((area,),) = read_polygons(path, None, []).values()
    assert area.bounds == pytest.approx((9, 0, 9.009, 0.009), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not valid JSON"),
        (json.dumps(feature(SQUARE))[:-9], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[1, 2]", "no GeoJSON features"),
        ('{"type": "Point", "coordinates": [0, 0]}', "no polygon"),
        (json.dumps(feature([[0, 0], [1]])), "feature 1: its coordinates make no polygon"),
        (json.dumps(feature([[5e5, 0], [6e5, 0], [6e5, 9], [5e5, 0]])), "WGS 84"),
    ],
    ids=range(7),
)
def test_wrong_file_gets_its_name_and_cause(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=f"districts.geojson: .*{message}"):
        read_polygons(path, None, [])


def test_unknown_property_gets_the_nearest(path):
    with pytest.raises(InputError, match="Did you mean 'label'"):
        read_polygons(geojson(path, feature(SQUARE, label="a")), "lable", [])


def test_file_past_the_limit_is_refused_unread(path):
    with path.open("wb") as file:
        file.truncate(polygons.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_polygons(path, None, [])


@given(JSON | st.builds(lambda a, b: {"type": "Polygon", "coordinates": a, "properties": b}, JSON, JSON))
def test_any_json_gives_valid_areas_or_a_message(path, document):
    path.write_text(json.dumps(document))
    with suppress(InputError):
        assert all(area.is_valid for areas in read_polygons(path, None, []).values() for area in areas)
