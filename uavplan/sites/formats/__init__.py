"""From a file's bytes to a table. The content decides the format, and the file's name only where it cannot."""

import io
import re
import zipfile

from uavlib.errors import InputError

from ..hints import Hints
from ..table import Table, filled
from .delimited import read_delimited
from .encoding import to_text
from .maps import read_json_sites, read_kmz, read_xml
from .matlab import read_matlab
from .unread import refuse_known, unread, unread_archive
from .workbook import read_workbook


def read_table(data: bytes, name: str, hints: Hints) -> Table:
    refuse_known(data, name)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(data, name, hints)
    if data.startswith(b"MATLAB 5.0 MAT") or (name.lower().endswith(".mat") and b"\0" in data):
        return read_matlab(data, name, hints)
    text = to_text(data, name, hints.encoding)
    start = text.lstrip()[:2000]
    if "\0" in text:
        raise unread(name, "a file with zero bytes in it, so not text but an unknown format")
    if re.match(r"<[?!]|<[\w:]+(\s+[\w:]+\s*=|>\s*<)", start):
        return read_xml(text, name)
    if re.match(r"\{|\[\s*[\[{]", start) or '"FeatureCollection"' in start[:200]:
        return read_json_sites(text, name, hints)
    if re.search(r"^\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE)\b", start, re.MULTILINE):
        return read_tsplib(text, name)
    return read_delimited(text, name, hints)


def _read_archive(data: bytes, name: str, hints: Hints) -> Table:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as error:  # a damaged archive fails in many ways
        kind = {"xlsx": "xlsx workbook", "kmz": "KMZ file"}.get(name.lower().rpartition(".")[2])
        raise InputError(f"{name} is a damaged {kind or 'zip archive (xlsx or KMZ)'}: {error}") from None
    members = archive.namelist()
    if any(re.fullmatch(r"xl/workbook\d*\.xml", member) for member in members):
        return read_workbook(archive, data, name, hints)
    if any(member.lower().endswith(".kml") for member in members):
        return read_kmz(archive, name, hints)
    raise unread_archive(members, name)


# --- The nodes of a TSPLIB problem, whose units are taken as metres.


def read_tsplib(text: str, name: str) -> Table:
    planar = re.search(r"EDGE_WEIGHT_TYPE\s*:?\s*(EUC_2D|CEIL_2D|MAN_2D|MAX_2D|ATT)\b", text)
    before, found, after = text.partition("NODE_COORD_SECTION")
    if not planar or not found:
        raise unread(name, "a TSPLIB file without nodes in a plane (EUC_2D)", "list the sites in a CSV file")
    nodes = re.split(r"EOF|[A-Z_]{1,30}_SECTION", after.lstrip(" :"), maxsplit=1)[0]
    rows = enumerate((line.split() for line in nodes.split("\n")), before.count("\n") + 1)
    return Table(name, ["node", "x (m)", "y (m)"], filled(rows))
