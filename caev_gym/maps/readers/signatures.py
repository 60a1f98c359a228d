"""Name a file's format from its first bytes, so that a reader can say what it was given instead."""

import re

START_BYTES = 4096
SHAPEFILE, GEOPACKAGE, ZIP = "a shapefile", "a GeoPackage", "a zip archive"
TOPOJSON = "a TopoJSON file"
PARQUET = "a Parquet file"

_BINARY = {
    rb"\x00\x00\x27\x0a": SHAPEFILE,
    rb"SQLite format 3\x00.{52}GP(KG|1\d)": GEOPACKAGE,
    rb"SQLite format 3\x00": "an SQLite database",
    rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{3}\x00": "a dBASE table",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file",
    rb"PK\x03\x04": ZIP,
    rb"\x1f\x8b": "a gzip archive",
    rb"BZh\d1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"Rar!\x1a": "a RAR archive",
    rb".{257}ustar[\x00 ]": "a tar archive",
    rb"\xd0\xcf\x11\xe0": "an old or a locked Excel file, or another Office file",
    rb".{4}\x0a\x09OSMHeader": "an OpenStreetMap PBF file",
    rb"\xff\xe0\x04o5[mc]": "an O5M file",
    rb"PAR1[\x00-\x1f]": PARQUET,
    rb"ARROW1\x00": "an Arrow or Feather file",
    rb"fgb\x03": "a FlatGeobuf file",
    rb"PMTiles\x03": "a PMTiles file",
    rb"\x89HDF": "an HDF5 file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "an image",
}
_TEXT = {
    r"<(NUMBER OF (ZONES|NODES|LINKS)|FIRST THRU NODE|END OF METADATA)>": "a TNTP file",
    r"(?i)<(!doctype )?html\b": "a web page whose root element is 'html'",
    r"\$VISION": "a PTV Visum file",
    r"(PROJ|GEOG)(CS|CRS)\[": "a shapefile's projection file",
    r"(strict )?(di)?graph\b[^\n\[]*\{": "a Graphviz file",
    r"(Creator[^\n]*\s*)?graph\s*\[": "a GML graph",
    r"0\s+SECTION\b": "a DXF drawing",
    r"n\d+ v\d+ ": "an OpenStreetMap OPL file",
    r'\{.*"type"\s*:\s*"Topology"': TOPOJSON,
    r'\{.*"type"\s*:\s*"Feature(Collection)?"': "a GeoJSON file",
    r'\{.*"elements"\s*:': "Overpass's JSON",
    r'\{\s*"|\[\s*[{\[]': "a JSON file",
}
_XML_ROOTS = {
    "osm": "an OpenStreetMap XML file",
    "osmChange": "an OpenStreetMap change file",
    "graphml": "a GraphML file",
    "net": "a SUMO network",
    "kml": "a KML file",
    "gpx": "a GPX file",
    "gexf": "a GEXF graph",
    "svg": "an image",
    "network": "a MATSim or Vissim network",
    "OpenDRIVE": "an OpenDRIVE file",
    "FeatureCollection": "a GML file",
    "Workbook": "an Excel 2003 XML file",
    "GL_MarketDocument": "ENTSO-E's XML",
    **dict.fromkeys(("nodes", "edges", "routes", "configuration"), "a SUMO file other than the network"),
}


def binary_format(start: bytes) -> str | None:
    """The name of a binary format, such as "a Parquet file", or None if no known signature is there."""
    return next((name for mark, name in _BINARY.items() if re.match(mark, start, re.DOTALL)), None)


def text_format(start: str) -> str | None:
    """The name of a text format, such as "a KML file", or None for other text, such as CSV."""
    start = start[:START_BYTES].lstrip("\ufeff \t\r\n")
    if name := next((name for mark, name in _TEXT.items() if re.match(mark, start, re.DOTALL)), None):
        return name
    root = re.match(r"(?:<!--.*?-->\s*|<[?!](?!--)[^>]*>\s*)*+<(?:\w+:)?(\w+)[\s>/]", start, re.DOTALL)
    return xml_format(root[1]) if root and (start[1] in "?!" or root[1] in _XML_ROOTS) else None


def xml_format(root: str) -> str:
    return _XML_ROOTS.get(root, f"an XML file whose root element is {root[:40]!r}")


def unsupported(format_name: str, wanted: str, formats: str) -> str:
    """The message for an intact file of the wrong format. The sentence `formats` lists the right ones."""
    unpack = "Unpack it first. " if format_name.endswith("archive") else ""
    cause = f"it is not {wanted} that can be read: it is {format_name}, an unsupported format."
    return f"{cause} {unpack}{formats}"
