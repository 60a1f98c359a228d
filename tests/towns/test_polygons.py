import json
import shutil
from contextlib import suppress

import geopandas
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from caev_gym import InputError
from caev_gym.maps.readers import areas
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


def test_parts_that_overlap_keep_the_overlap(path):
    path.write_text(
        shapely.to_geojson(shapely.MultiPolygon([shapely.box(0, 0, 2, 2), shapely.box(1, 1, 3, 3)]))
    )
    ((area,),) = read_polygons(path, None, []).values()
    assert area.area == 7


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
        ("<kml><Document/></kml>", "a KML file, an unsupported format"),
        ('{"type": "Topology"}', "a TopoJSON file"),
        ("name,wkt", "unsupported format"),
        ("[1, 2]", "no GeoJSON features"),
        ('{"type": "Point", "coordinates": [0, 0]}', "no polygon"),
        (json.dumps(feature([[0, 0], [1]])), "feature 1: its coordinates make no polygon"),
        (json.dumps(feature([[5e5, 0], [6e5, 0], [6e5, 9], [5e5, 0]])), "WGS 84"),
    ],
    ids=range(10),
)
def test_wrong_file_gets_its_name_and_cause(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=f"districts.geojson: .*{message}"):
        read_polygons(path, None, [])


@pytest.fixture
def wards():
    """Two squares of 1 km, on either side of 9° east on the equator."""
    boxes = [shapely.box(499_000, 0, 500_000, 1000), shapely.box(500_000, 0, 501_000, 1000)]
    return geopandas.GeoDataFrame({"code": [7, None], "NAME": ["Città", "Łódź"]}, geometry=boxes, crs=32632)


@pytest.mark.parametrize("given", ["in/wards.shp", "in/wards.dbf", "in", "in.zip", "wards.gpkg"])
def test_shapefile_and_geopackage_are_read_and_placed(tmp_path, wards, given):
    (tmp_path / "in").mkdir()
    wards.to_file(tmp_path / "in" / "wards.shp")
    wards.to_file(tmp_path / "wards.gpkg")
    shutil.make_archive(tmp_path / "in", "zip", tmp_path, "in")
    found = read_polygons(tmp_path / given, None, [])
    assert list(found) == ["Città", "Łódź"]
    assert found["Łódź"][0].bounds == pytest.approx((9, 0, 9.009, 0.009), abs=1e-4)
    assert list(read_polygons(tmp_path / given, "code", [])) == ["7", "district 2"]


@pytest.mark.parametrize(
    ("lost", "expected"),
    [
        ("cpg", ["Città", "Łódź"]),
        ("dbf", ["district 1", "district 2"]),
        ("shx", ".shx file is missing"),
        ("prj", "no reference system"),
    ],
)
def test_shapefile_that_lacks_a_part_is_read_or_says_why_not(tmp_path, wards, lost, expected):
    wards.to_file(path := tmp_path / "wards.shp")
    path.with_suffix(f".{lost}").unlink()
    if isinstance(expected, list):
        assert list(read_polygons(path, None, [])) == expected
    else:
        with pytest.raises(InputError, match=expected):
            read_polygons(path, None, [])


def test_shapefile_with_the_table_of_another_is_refused(tmp_path, wards):
    wards.to_file(path := tmp_path / "wards.shp")
    wards[:1].to_file(tmp_path / "older.shp")
    shutil.copy(tmp_path / "older.dbf", path.with_suffix(".dbf"))
    with pytest.raises(InputError, match=r"lists 2 shape\(s\), but its .dbf file has 1 row"):
        read_polygons(path, None, [])


@pytest.mark.parametrize("name", ["wards.shp", "wards.gpkg"])
def test_file_that_is_cut_short_is_called_damaged(tmp_path, wards, name):
    wards.to_file(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:250])
    with pytest.raises(InputError, match=f"{name}: the file is damaged"):
        read_polygons(path, None, [])


def test_one_of_several_layers_of_polygons_must_be_named(tmp_path, wards):
    wards.to_file(path := tmp_path / "town.gpkg", layer="wards")
    wards.set_geometry(wards.centroid).to_file(path, layer="halls")
    assert len(read_polygons(path, None, [])) == 2
    wards[:1].to_file(path, layer="parks")
    with pytest.raises(InputError, match=r"'wards', 'parks'. Name one with --district-layer"):
        read_polygons(path, None, [])
    assert len(read_polygons(path, None, [], "parks")) == 1


def test_zipped_shapefiles_of_one_name_are_told_apart_by_their_folders(tmp_path, wards):
    for year, count in ("2020", 1), ("2024", 2):
        (tmp_path / "in" / year).mkdir(parents=True)
        wards[:count].to_file(tmp_path / "in" / year / "Wards.shp")
    shutil.make_archive(tmp_path / "in", "zip", tmp_path / "in")
    with pytest.raises(InputError, match="Name one with --district-layer"):
        read_polygons(tmp_path / "in.zip", None, [])
    assert list(read_polygons(tmp_path / "in.zip", None, [], "2020/Wards")) == ["Città"]


def test_unknown_property_gets_the_nearest(path):
    with pytest.raises(InputError, match="Did you mean 'label'"):
        read_polygons(geojson(path, feature(SQUARE, label="a")), "lable", [])


def test_file_past_the_limit_is_refused_unread(path):
    with path.open("wb") as file:
        file.truncate(areas.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_polygons(path, None, [])


@given(JSON | st.builds(lambda a, b: {"type": "Polygon", "coordinates": a, "properties": b}, JSON, JSON))
def test_any_json_gives_valid_areas_or_a_message(path, document):
    path.write_text(json.dumps(document))
    with suppress(InputError):
        assert all(area.is_valid for areas in read_polygons(path, None, []).values() for area in areas)
