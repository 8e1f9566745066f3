"""KML, KMZ, GPX, MATLAB, workbooks and JSON, the limits on them, and the formats that are not read."""

import gzip
import io
import json
import zipfile

import numpy as np
import pytest
from site_files import (
    FIELD,
    SITES,
    geojson,
    gpx,
    kml,
    lies_at,
    matlab,
    names,
    read,
    refusal,
    warnings_of,
    workbook,
    zipped,
)

from uavplan.sites.scenarios import is_scenario

SHEET = [("name", "lat", "lon"), *SITES]
FENCE = "<Placemark><name>Fence</name><LineString><coordinates>6,52 7,53</coordinates></LineString></Placemark>"


@pytest.mark.parametrize(
    "content",
    [
        kml(),
        kml(more=FENCE).encode("utf-16"),
        zipped({"files/icon.png": "", "field.kml": kml()}),
        gpx(),
        gpx(tag="rtept", around="<rte><name>Round</name>{}</rte>"),
        geojson(crs={"type": "EPSG", "properties": {"code": 4258}}),
        json.dumps([{"name": name, "lat": lat, "lng": lon} for name, lat, lon in SITES]),
        workbook({"Old": [SHEET[0], ("a", 1, 2)], "Sites": SHEET}, hidden=["Old"]),
        workbook({"Notes": [("Read me",)], "Sites": SHEET}, hidden=["Sites"]),
    ],
    ids=range(9),
)
def test_formats_are_known_by_their_content(content):
    scenario = read(content, "download")
    assert lies_at(scenario) and names(scenario) == ["Mill", "Weir", "Barn"]


def test_kml_with_data_shapes_and_a_declared_encoding():
    assert "'Fence'" in warnings_of(kml(more=FENCE))
    data = '<ExtendedData><Data name="data_mbit"><value>70</value></Data></ExtendedData><Point>'
    content = '<?xml version="1.0" encoding="GBK"?>' + kml([("水库", 30, 120)]).replace("<Point>", data)
    [flow] = read(content.encode("gbk")).flows
    assert (flow.source, flow.data_mbit) == ("水库", 70)


def test_json_is_a_scenario_only_if_it_is_no_site_list():
    assert not is_scenario(geojson().encode("utf-16"), "a.json") and not is_scenario(b" [{}]", "a.json")
    assert is_scenario(b'{"operation": "periodic", "users": [{"name": "features"}]}', "a.json")


def test_matlab():
    field = np.array(FIELD)
    assert read(matlab(w=field.T, height=50, limits=[0, 1000])).positions_m.tolist() == field.tolist()
    site_names, lat, lon = zip(*SITES, strict=True)
    scenario = read(matlab(sites={"name": np.array(site_names, dtype=object), "lat": lat, "lon": lon}))
    assert lies_at(scenario) and names(scenario) == list(site_names)
    both = matlab(users=field, path=field + 1)
    assert read(both, **refusal(both).remedies[0].hints).positions_m.tolist() == field.tolist()
    assert "damaged MATLAB" in str(refusal(matlab(w=field)[:-9]))
    assert "limit of 50 MB" in str(refusal(matlab(w=np.zeros((2600, 2600)))))


def with_sheet_edited(book, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"].replace("<v/>", "<v></v>").replace("<v />", "<v></v>")
    assert old in sheet
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet.replace(old, new)})


def test_a_formula_needs_a_stored_value():
    book = workbook({"Sites": [("x", "y", "data_mbit"), (0, 0, 7), (90, 0, "=C2*2")]})
    for unstored in (book, with_sheet_edited(book, "<v></v>", "<v>0</v>")):
        assert "cell C3 holds a formula" in str(refusal(unstored))
    assert read(with_sheet_edited(book, "<v></v>", "<v>14</v>")).flows[1].data_mbit == 14
    assert len(read(book, demand_column="none").users) == 2
    assert "cell A2" in str(refusal(workbook({"Sites": [("x", "y"), ("=1", "=2")]}), skip_missing=True))


def test_a_hidden_sheet_does_not_win_over_a_visible_one_without_a_header():
    assert read(workbook({"Old": SHEET, "New": FIELD}, hidden=["Old"])).positions_m.tolist() == np.array(FIELD).tolist()


def test_empty_cells_far_away():
    empty = "".join(f'<row r="{row}"><c r="XFD{row}"/></row>' for row in (*range(10, 2000), 1_048_576))
    assert lies_at(read(with_sheet_edited(workbook({"Sites": SHEET}), "</sheetData>", empty + "</sheetData>")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<kml>" + "<Folder>" * 200, "deeper than the limit"),
        ('<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>', "entities"),
        (zipped({"doc.kml": " " * 5_000_001}), "limit of 5 MB"),
        (zipped({"xl/workbook.xml": " " * 50_000_001}), "limit of 50 MB"),
        ("[" * 100_000, "not valid JSON"),
        ("x,y" + "\n" * 200_000 + "1,2", "too many for the limit"),
        (kml()[:-20], "not valid XML"),
        (kml([], FENCE), "KML with no point"),
        (kml(SITES * 700), "limit of 2000"),
        (gpx(tag="trkpt", around="<trk><trkseg>{}</trkseg></trk>"), "a track holds no sites"),
        (b"\x00\x00\x27\x0a" + bytes(96), "shapefile.*GeoJSON"),
        (zipped({"sites.shp": "", "sites.dbf": ""}), "shapefile"),
        (zipped({"content.xml": ""}), r"\.ods.*save it as"),
        (zipped({"sites.csv": "x,y"}), "zip archive.*unpack"),
        (gzip.compress(b"x,y"), "gzip"),
        (b"SQLite format 3\0", "GeoPackage"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        ("<!DOCTYPE html><html><br>", "HTML"),
        ('<osm version="0.6"></osm>', "OpenStreetMap"),
        ("QGC WPL 110\n0\t1\t0\t16", "QGC WPL"),
        ('{"fileType": "Plan"}', "QGroundControl"),
        ("EDGE_WEIGHT_TYPE : GEO\nNODE_COORD_SECTION\n1 52.15 6.07", "TSPLIB"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_format_or_the_limit(content, cause):
    with pytest.raises(ValueError, match=cause):
        raise refusal(content)


def test_tsplib():
    content = (
        "NAME : two\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n 7 1.5e2 320\n 9 870 110\nDEMAND_SECTION\n7 0\nEOF"
    )
    assert read(content).positions_m.tolist() == [[150, 320], [870, 110]] and names(read(content)) == ["7", "9"]
