"""The formats that are not read. Each is refused by its name, with what to do."""

import re

from uavlib.errors import InputError

EXPORT = "export its sites as CSV, xlsx, GeoJSON or KML"
FROM_GIS = "open it in a GIS program such as QGIS, and export its points as GeoJSON"
SAVE_AS = "save it as .xlsx or .csv"
UNPACK = "unpack it, and give the site list inside"
FLIGHT = "it holds a flight and not sites, so list the sites in a CSV file with the columns name, lat and lon"

# How the file starts, what it is, and what to do.
SIGNATURES = (
    (rb"\xd0\xcf\x11\xe0", "an old (.xls) or encrypted Excel file", SAVE_AS),
    (rb"\x00\x00\x27\x0a", "an Esri shapefile", FROM_GIS),
    (rb"SQLite format 3\x00", "a GeoPackage or another SQLite database", FROM_GIS),
    (rb"fgb\x03", "a FlatGeobuf file", FROM_GIS),
    (rb"\s*0\s+SECTION\s", "a DXF drawing", FROM_GIS),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 (HDF5) file", "save it again in MATLAB with the option -v7"),
    (rb"# Created by Octave.*# name:.*# name:", "an Octave text file of several variables", "save it with -v7"),
    (rb"\x89HDF", "an HDF5 or NetCDF file", EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", EXPORT),
    (rb"PAR1\x15", "a Parquet file", "read it with pandas, and pass the data frame to load_sites or save it as CSV"),
    (rb"\x93NUMPY", "a NumPy file", "pass the array to load_sites, or write it with numpy.savetxt"),
    (rb"\x80[\x02-\x05]", "a Python pickle", EXPORT),
    (rb"%PDF-", "a PDF document", "copy its table into a spreadsheet, and " + SAVE_AS),
    (rb"\{\\rtf", "an RTF document", "save it as plain text"),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*",
        "a picture (PNG, JPEG, GIF or TIFF)",
        "list the sites in a CSV file",
    ),
    (rb"\x1f\x8b", "a gzip archive", UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\x00 ]", "an archive (bzip2, xz, 7z, RAR or tar)", UNPACK),
    (rb"(\xef\xbb\xbf)?QGC WPL", "a QGC WPL waypoints file (a mission)", FLIGHT),
)
# For formats with no telling start.
ENDINGS = {
    ".dbf": ("the dBASE table of a shapefile", FROM_GIS),
    ".prj": ("the projection of a shapefile", FROM_GIS),
    ".mif": ("a MapInfo file", FROM_GIS),
    ".rds": ("an R data file", "write it with write.csv"),
    ".rdata": ("an R data file", "write it with write.csv"),
    ".m": ("a MATLAB script", "run it, and save the matrix as a .mat file"),
    ".yaml": ("a YAML file", EXPORT),
    ".yml": ("a YAML file", EXPORT),
}
# A member's name that gives a zip archive away.
MEMBERS = (
    (r"\.shp$", "a zipped Esri shapefile", FROM_GIS),
    (r"^content\.xml$", "an OpenDocument file (.ods)", SAVE_AS),
    (r"^xl/workbook\.bin$", "a binary Excel workbook (.xlsb)", SAVE_AS),
    (r"\.iwa$", "an Apple Numbers file", SAVE_AS),
    (r"^word/", "a Word document (.docx)", "copy its table into a spreadsheet, and " + SAVE_AS),
    (r"\.npy$", "a NumPy archive (.npz)", "pass the array to load_sites, or write it with numpy.savetxt"),
)
# The outermost element of an XML file.
XML_ROOTS = {
    "html": ("an HTML page", "download the file itself, or copy the page's table into a spreadsheet"),
    "Workbook": ("an Excel 2003 XML workbook", SAVE_AS),
    "osm": ("an OpenStreetMap file", FROM_GIS),
    "FeatureCollection": ("a GML file", FROM_GIS),
}
# A key of a JSON file's outermost object.
JSON_KEYS = {
    "fileType": ("a QGroundControl plan (a mission)", FLIGHT),
    "arcs": ("a TopoJSON file", FROM_GIS),
    "spatialReference": ("an Esri JSON file", FROM_GIS),
}


def unread(name: str, kind: str, what_to_do: str = EXPORT) -> InputError:
    return InputError(f"{name} is {kind}, which uavlib does not read; {what_to_do}")


def refuse_known(data: bytes, name: str) -> None:
    for ending, (kind, what_to_do) in ENDINGS.items():
        if name.lower().endswith(ending):
            raise unread(name, kind, what_to_do)
    for start, kind, what_to_do in SIGNATURES:
        if re.match(start, data[:20_000], re.DOTALL):
            raise unread(name, kind, what_to_do)


def unread_archive(members: list[str], name: str) -> InputError:
    for pattern, kind, what_to_do in MEMBERS:
        if any(re.search(pattern, member, re.IGNORECASE) for member in members):
            return unread(name, kind, what_to_do)
    return unread(name, "a zip archive", UNPACK)
