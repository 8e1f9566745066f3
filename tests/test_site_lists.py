import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyproj import Geod

from uavlib import Flow, InputError
from uavplan import load_sites

CLEAN = "name,lat,lon\nMühle,52.25,-6.125\nCafé,52.2625,-6.1\n"
METRES = "name,x,y\na,181072.5,333611\nb,181025,333558.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "sites.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_sites(tmp_path / "sites.csv", **{"data_mbit": 5} | options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " ", "    ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        *(
            CLEAN.replace("name,lat,lon", head)
            for head in ("NAME,Latitude,LNG", "Site,Lat (°N),Long_deg", "# id,gps_lat,gps_lon")
        ),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=,\nSurvey of 2026, north field\n\n" + CLEAN,
        'notes,lon,name,lat\n"a, b\nc",-6.125,Mühle,52.25\n,"-6,1",Café,"52,2625"',
        "name,lat,lon\nMühle,52.25 N,6.125° W\n# checked in May\nCafé,N52.2625,−6.1\n",
        "name;lat;lon\nMühle;52°15'00\"N;6°07.5'W\nCafé;52 15 45 N;W 6° 6′ 0″\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, content):
    clean, other = read(CLEAN), read(content)
    assert other.flows == clean.flows == (Flow("Mühle", "uav", 5), Flow("Café", "uav", 5))
    assert other.origin == clean.origin and other.positions_m == pytest.approx(clean.positions_m, abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        *(
            METRES.replace("x,y", head)
            for head in ("X (m),Y (m)", "x_location,y_location", "Easting,Northing", "x_m,y_m")
        ),
        METRES.replace("x,y", "X (m),Y (m)").replace(",", " "),
        "name;x;y\na;181.072,5;333.611\nb;181.025;333.558,25\n",
        'name,x,y\na,"181,072.5","333,611"\nb,181 025,3.3355825e5\n',
        "name,x (km),y (km)\na,181.0725,333.611\nb,181.025,333.55825\n",
        "181072.5 333611\n181025 333558.25\n",
    ],
)
def test_metres(read, content):
    scenario = read(content)
    assert scenario.origin is None and scenario.positions_m == pytest.approx(
        np.array([(181072.5, 333611), (181025, 333558.25)])
    )


def test_a_cyrillic_code_page(read):
    text = "name,x,y\nМельница у реки,0,0\nСеверное поле,90,0\nСтарый колодец,0,70\n"
    assert read(text.encode("cp1251")) == read(text) == read(text.encode("cp866"), encoding="cp866")


def test_workbooks_geojson_frames_and_arrays(read, tmp_path):
    rows, book = [("Mühle", 52.25, -6.125), ("Café", 52.2625, -6.1)], openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Sites")
    for row in [("Survey",), (), ("Name", "Lat", "Lon"), *rows]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert load_sites(tmp_path / "a.xlsx", data_mbit=5) == read(CLEAN)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        load_sites(tmp_path / "a.xlsx", data_mbit=5)
    assert load_sites(tmp_path / "a.xlsx", data_mbit=5, sheet="sites") == read(CLEAN)

    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat, 9]},
            "properties": {"name": n, "x": 1},
        }
        for n, lat, lon in rows
    ]
    assert read(json.dumps({"type": "FeatureCollection", "features": features})) == read(CLEAN)
    frame = pd.DataFrame(rows, columns=["name", "lat", "lon"])
    assert load_sites(frame, data_mbit=5) == load_sites(frame.set_index("name"), data_mbit=5) == read(CLEAN)
    assert load_sites(np.array([(0, 1), (900, 2)]), rate_mbps=1).positions_m.tolist() == [[0, 1], [900, 2]]
    with pytest.raises(InputError, match="row 2"):
        load_sites([(0, 1), (np.nan, np.nan)], rate_mbps=1)


def test_optional_columns(read):
    scenario = read("id,x,y,Power (dBm),data_kbit,to\n1,0,0,20,7000,3\n2,50,0,,,UAV\n3,0,90,0,0,\n", power_w=0.5)
    assert [user.power_w for user in scenario.users] == pytest.approx([0.1, 0.5, 0.001])
    assert scenario.flows == (Flow("1", "3", 7), Flow("2", "uav", 5))
    assert read("x,y,rate_mbps\n0,0,2\n", data_mbit=None).flows == (Flow("site 1", "uav", rate_mbps=2),)


@pytest.mark.parametrize(("lat", "lon"), [(0, 179.99), (-45, -179.995), (89.995, 10), (-78, 166), (0, 0)])
def test_distances_are_true_anywhere_on_earth(read, lat, lon):
    earth = Geod(ellps="WGS84")
    lons, lats, _ = earth.fwd([lon] * 3, [lat] * 3, [80, 200, 310], [4000, 3000, 6000])
    points = read("lat,lon\n" + "".join(f"{a},{b}\n" for a, b in zip(lats, lons, strict=True))).positions_m
    expected = earth.inv(lons, lats, np.roll(lons, 1), np.roll(lats, 1))[2]
    assert np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "cause", "settled_by"),
    [
        ("x,y\n6.85,52.24\n6.86,52.25\n", "look like degrees.*--units", {"units": "degrees"}),
        ("x,y\n179.99,-17.1\n-179.98,-17.2\n", "look like degrees", {"units": "degrees"}),
        ("lat,latitude,lon\n1,2,3\n", "'lat'.*'latitude'.*--lat-column", {"lat_column": "latitude"}),
        ("lat,lon,x,y\n1,2,3,4\n", "two kinds of position.*--units", {"units": "metres"}),
        ("lat,lon\n151.2,-33.9\n", "row 2.*out of range.*--lat-column", {"lat_column": "lon", "lon_column": "lat"}),
        ("x;y\n1.234;500\n", "row 2.*--decimal", {"decimal": ","}),
        ("p,q\n100,200\n", "'p', 'q'.*--x-column", {"x_column": "p", "y_column": "q"}),
        ("7 100 200\n8 300 400\n", "--x-column", {"x_column": 2, "y_column": 3}),
        ("x,y,to\n0,0,north\n", "row 2.*'north'.*--destination-column", {"destination_column": "none"}),
        ("x,y,data (MB)\n0,0,3\n", "--demand-column", {"demand_column": "none"}),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, content, cause, settled_by):
    with pytest.raises(InputError, match=cause):
        read(content)
    assert read(content, **settled_by).flows


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "\nWell,52.3,\n", "row 5: the position of 'Well' is missing"),
        (CLEAN + "Well\n", "row 4: the position of 'Well' is missing"),
        (CLEAN + "#7,,\n", "row 4"),
        (CLEAN + "Well,n/a,3\n", "row 4.*'n/a'"),
        (CLEAN + "Well,52,3,6,1\n", "row 4: 5 values under 3 columns"),
        (CLEAN + "Well,6.1 E,52 N\n", "swapped"),
        (CLEAN.replace("Mühle", '"Mühle'), "row 2"),
        ("id x y\n1 5 6\n2 7\n", "row 3"),
        ("x,y\n1,nan\n", "row 2"),
        ("x,y,power_w\n1,2,-3\n", "row 2.*positive"),
        ("x,y\n", "no sites"),
        ("", "empty"),
        ("x,y\n" + "1,2\n" * 2001, "limit of 2000"),
        ("x,y\n" + "1,2\n" * 1_300_000, "limit of 5 MB"),
        (b"PK\x03\x04broken", "xlsx"),
        (bytes(range(256)), "sites.csv"),
        ('{"type": "FeatureCollection", "features": [{"geometry": null}]}', "feature 1: the position is missing"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_bad_rows_and_files_are_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_small_field_from_a_program_stays_in_metres_with_a_warning(caplog):
    field = [(41.237, 55.902), (48.651, 61.377), (52.118, 50.463)]
    assert load_sites(field, data_mbit=1).positions_m.tolist() == [list(point) for point in field]
    assert "could be degrees" in caplog.text
