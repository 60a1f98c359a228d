"""The polygons of a GeoJSON file, a shapefile or a GeoPackage, with their properties."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import shapely
from shapely.geometry import mapping

from ...arrays import Floats
from ...errors import InputError, suggest
from . import signatures
from .coordinates import Locate, from_crs, on_earth
from .source import damaged, errors_named, read_bytes

Area: TypeAlias = tuple[dict[str, Any], shapely.Geometry]  # its properties, and its longitudes and latitudes
Decode: TypeAlias = Callable[[bytes, None, list[str]], str]  # notes any guess of an encoding in the list
_Layer: TypeAlias = tuple[list[dict[str, Any]], str | None]  # GeoJSON features and their reference system

FILE_BYTES = 50_000_000

_FORMATS = "Give the polygons as GeoJSON, a shapefile or a GeoPackage."
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_AREAS = ("Polygon", "MultiPolygon", "GeometryCollection")


def holds_areas(path: Path) -> bool:
    """Whether a file is one for `read_areas`, and no table."""
    data = read_bytes(_main_file(path), FILE_BYTES)
    format_name = signatures.binary_format(data[: signatures.START_BYTES])
    if format_name == signatures.ZIP:
        return re.search(rb"(?i)\.shp", data[-100_000:]) is not None  # where an archive lists its members
    text = data.replace(b"\0", b"")  # as UTF-16 pads its letters
    is_geojson = b'"Feature' in text and re.search(rb'"(Multi)?Polygon"', text) is not None
    return is_geojson or format_name in (signatures.SHAPEFILE, signatures.GEOPACKAGE)


def read_areas(path: Path, layer: str | None, decode: Decode, remarks: list[str]) -> dict[int, Area]:
    """The features that are polygons, by their numbers. `layer` chooses within a GeoPackage or an archive."""
    path = _main_file(path)
    data = read_bytes(path, FILE_BYTES)
    with errors_named(path):
        features, crs = _read(path, data, layer, decode, remarks)
        locate = from_crs(crs or "epsg:4326")
        areas = {
            number: (feature.get("properties") or {}, area)
            for number, feature in enumerate(features, 1)
            if not (area := _area(feature, number, locate)).is_empty
        }
        if not areas:
            raise InputError("it holds no polygon. Give the outlines of the districts or zones.")
    if len(areas) < len(features):
        remarks.append(f"left out {len(features) - len(areas):,} feature(s) that are no polygons")
    return areas


def _main_file(path: Path) -> Path:
    """The file to read. A shapefile's folder, or any of its several files, stands for the `.shp`."""
    if path.is_dir():
        found = sorted(path.glob("*.[sS][hH][pP]"))
        if len(found) != 1:
            raise InputError(
                f"{path}: it is a folder with {len(found)} shapefiles. Name one file. {_FORMATS}"
            )
        return found[0]
    return (path.suffix.lower() in _SHAPEFILE_PARTS and _beside(path, ".shp")) or path


def _beside(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _read(path: Path, data: bytes, layer: str | None, decode: Decode, remarks: list[str]) -> _Layer:
    """Read a layer. GDAL gets only the formats named here, since some others fetch from the network."""
    format_name = signatures.binary_format(data[: signatures.START_BYTES])
    if format_name == signatures.GEOPACKAGE:
        return _through_gdal(data, layer, remarks)
    if format_name == signatures.ZIP:
        return _shapefile(_unzipped(path, layer), remarks)
    if layer is not None:
        remarks.append("--district-layer has no effect, since the file has only one layer")
    if format_name == signatures.SHAPEFILE:
        beside = {suffix: _beside(path, suffix) for suffix in _SHAPEFILE_PARTS}
        parts = {suffix: read_bytes(part, FILE_BYTES) for suffix, part in beside.items() if part}
        return _shapefile(parts | {".shp": data}, remarks)
    if format_name is None:
        text = _text(data, decode, remarks)
        format_name = signatures.text_format(text)
        if not text.strip() or (re.match(r"\ufeff?\s*[{\[]", text) and format_name != signatures.TOPOJSON):
            return _features(text)
    raise _unsupported(format_name or "text other than JSON")


def _unsupported(format_name: str) -> InputError:
    return InputError(signatures.unsupported(format_name, "a file of polygons", _FORMATS))


def _unzipped(path: Path, layer: str | None) -> dict[str, bytes]:
    """The parts of the shapefile in an archive, by suffix."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = {name.lower(): name for name in archive.namelist() if not name.startswith("__MACOSX")}
            mains = [name for lower, name in names.items() if lower.endswith(".shp")]
            stems = {Path(name).stem: name[:-4].lower() for name in mains}
            if len(stems) < len(mains):  # only their folders tell them apart
                stems = {name[:-4]: name[:-4].lower() for name in mains}
            if not stems:
                raise _unsupported(signatures.ZIP)
            stem = stems[_chosen(list(stems), layer)]
            parts = {}
            for suffix in (".shp", *_SHAPEFILE_PARTS):
                if stem + suffix in names:
                    member = archive.getinfo(names[stem + suffix])
                    if member.file_size > FILE_BYTES or member.compress_type > zipfile.ZIP_DEFLATED:
                        raise InputError(
                            "the shapefile in it is too large, or packed in an unusual way. Unpack it."
                        )
                    with archive.open(member) as file:
                        parts[suffix] = file.read(FILE_BYTES)
            return parts
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise damaged(error) from None


def _shapefile(parts: dict[str, bytes], remarks: list[str]) -> _Layer:
    if ".shx" not in parts:
        raise InputError("its .shx file is missing. Keep all the files of a shapefile together.")
    header = parts[".shp"][:100]
    stated_bytes = 2 * int.from_bytes(header[24:28])
    if signatures.binary_format(header) != signatures.SHAPEFILE or len(parts[".shp"]) < stated_bytes:
        raise damaged("its .shp file is incomplete")
    shapes = (len(parts[".shx"]) - 100) // 8  # the index has a header, and then an entry for each shape
    if ".dbf" in parts and (rows := int.from_bytes(parts[".dbf"][4:8], "little")) != shapes:
        raise damaged(f"its .shx file lists {max(shapes, 0)} shape(s), but its .dbf file has {rows} row(s)")
    if ".prj" not in parts:
        remarks.append("it has no .prj file, so its coordinates were taken as longitude and latitude")
    if ".cpg" not in parts and ".dbf" in parts and not parts[".dbf"][29:30].strip(b"\0"):  # no code page
        records = parts[".dbf"][int.from_bytes(parts[".dbf"][8:10], "little") :]
        if not records.isascii():
            is_utf8 = "\ufffd" not in records.decode(errors="replace")
            parts[".cpg"] = b"UTF-8" if is_utf8 else b"1252"
            remarks.append("it has no .cpg file, so its encoding was guessed")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:  # GDAL then sees these files and no others
        for suffix, content in parts.items():
            archive.writestr(f"districts{suffix}", content)
    return _through_gdal(packed.getvalue(), None, remarks)


def _through_gdal(data: bytes, layer: str | None, remarks: list[str]) -> _Layer:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):  # about the file's name, and measures that are dropped
            kinds = dict(pyogrio.list_layers(data).tolist())
            areas = [name for name, kind in kinds.items() if kind and not re.search("Point|Line", kind)]
            if not areas:
                return [], None
            layer = _chosen(areas, layer)
            frame = pyogrio.read_dataframe(data, layer=layer, force_2d=True)
    except (DataLayerError, DataSourceError, shapely.errors.ShapelyError, UnicodeError) as error:
        raise damaged(re.sub(r"'?/vsi\S*", "it", str(error))[:100]) from None
    if len(kinds) > 1:
        remarks.append(f"read the layer {layer!r}")
    properties = frame.drop(columns="geometry").convert_dtypes().astype(object)
    features = [
        {"geometry": shape and mapping(shape), "properties": properties.iloc[row].dropna().to_dict()}
        for row, shape in enumerate(frame.geometry)
    ]
    is_placed = frame.crs is not None and (frame.crs.is_geographic or frame.crs.is_projected)
    return features, frame.crs.to_wkt() if is_placed else None


def _chosen(layers: list[str], asked: str | None) -> str:
    if asked is None and len(layers) > 1:
        remedy = "Name one with --district-layer, or for zones export one layer alone."
        raise InputError(f"it has the layers {', '.join(map(repr, layers[:20]))}. {remedy}")
    if asked is not None and asked not in layers:
        raise InputError(
            f"--district-layer: there is no layer of polygons {asked!r}. {suggest(asked, layers)}"
        )
    return asked or layers[0]


def _text(data: bytes, decode: Decode, remarks: list[str]) -> str:
    """Decode GeoJSON, which should be UTF-8, so no error advises setting an encoding."""
    guesses: list[str] = []
    try:
        text = decode(data, None, guesses)
    except InputError:
        raise InputError("its text is damaged. Export it again, as UTF-8.") from None
    if guesses:
        remarks.append("guessed its encoding; save it as UTF-8 if names look wrong")
    return text


def _features(text: str) -> _Layer:
    """The features, and the reference system that older files may state."""
    try:
        document = json.loads(text.strip("\ufeff\x1a"))
        if not isinstance(document, dict):
            document = {"features": document}
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        features = [
            {"geometry": item.get("geometry", item), "properties": {**(item.get("properties") or {})}}
            for item in document.get("features", [document])
        ]
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid JSON ({error}). Export the polygons as GeoJSON, or fetch them again."
        ) from None
    except (TypeError, AttributeError):
        raise InputError("this JSON holds no GeoJSON features. Export the polygons as GeoJSON.") from None
    return features, crs


def _area(feature: dict[str, Any], number: int, locate: Locate) -> shapely.Geometry:
    """A feature's area, which is empty if it has none."""
    geometry = feature["geometry"]
    if not isinstance(geometry, dict) or geometry.get("type") not in _AREAS:
        return shapely.Polygon()
    try:
        shape = shapely.geometry.shape(geometry)
    except Exception:  # shapely raises many kinds, by what is wrong with them
        raise InputError(f"feature {number}: its coordinates make no polygon. Mend or remove it.") from None
    shape = shapely.transform(shape, lambda xy: _lon_lat(locate(xy)))
    return repaired(shape) if shape.area > 0 or not shape.is_valid else shapely.Polygon()


def repaired(shape: shapely.Geometry) -> shapely.Geometry:
    """A valid shape that covers each of its parts. `make_valid` alone makes a hole where two overlap."""
    return shape if shape.is_valid else shapely.union_all(shapely.make_valid(shapely.get_parts(shape)))


def _lon_lat(lat_lon: Floats) -> Floats:
    if not on_earth(lat_lon).all():
        raise InputError(
            "its coordinates are not [longitude, latitude] in degrees, and it states no reference system "
            "that fits them. Export it as WGS 84 (EPSG:4326)."
        )
    return lat_lon[:, ::-1]
