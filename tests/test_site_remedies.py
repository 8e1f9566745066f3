"""What is ambiguous is refused, and the ways out that the error offers lead to the right sites."""

import shlex

import numpy as np
import pytest
from pyproj import Transformer
from site_files import FIELD, SITES, geojson, lies_at, read, refusal, text, warnings_of

import uavlib
from uavplan.cli import main

SWAPPED = [(name, lon, lat) for name, lat, lon in SITES]
SYDNEY = [("a", -33.8612, 151.2111), ("b", -33.8701, 151.2003)]


def projected(code, sites=SITES):
    """Sites whose "lat" is the northing, and whose "lon" is the easting."""
    forward = Transformer.from_crs(4326, code, always_xy=True).transform
    return [(name, *forward(lon, lat)[::-1]) for name, lat, lon in sites]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text("", "{lat},{lon}"), {}),
        (text("", "{lat},{lon}"), {"units": "degrees"}),
        (text("", "{lat},{lon}"), {"x_column": 1, "y_column": 2}),
        (text("", "{i} {lon} {lat} 12"), {}),
        (text("", '{name},{lat},{lon},"a, b";'), {}),
        (text("name,x,y"), {}),
        (text("name,p,q"), {}),
        (text(",0,1", "{i},{lat},{lon}"), {}),
        (text("name,coordinates", '{name},"[{lon}, {lat}]"'), {}),
    ],
)
def test_degrees_in_an_unknown_order_are_offered_both_ways(content, options):
    error = refusal(content, **options)
    ways = [way for way in error.remedies if way.hints != {"units": "metres"}]
    assert len(ways) == 2 and "--" not in error.problem
    for way in ways:
        assert lies_at(read(content, **options | way.hints), SITES if "52.2527°N" in way.when else SWAPPED)


@pytest.mark.parametrize("header", ["name,x,y", "name,lon,lat", ""])
def test_an_order_that_is_impossible_is_not_offered(header):
    content = text(header, sites=SYDNEY)
    [way] = [way for way in refusal(content).remedies if way.hints != {"units": "metres"}]
    assert lies_at(read(content, **way.hints), SYDNEY)


@pytest.mark.parametrize("rows", ["52.25,6.12\n96.26,6.10\n52.24,6.11", "52251300,6125400\n52262700,6103100"])
def test_no_option_is_offered_for_a_wrong_number(rows):
    assert refusal("lat,lon\n" + rows).remedies == []


def test_degrees_over_a_wide_area_are_told_from_a_small_field():
    for rows in ("-104.9903,39.7392\n-87.6298,41.8781\n-80.1918,25.7617", "2.35,48.86\n5.37,43.31\n-1.55,47.22"):
        assert "look like degrees" in str(refusal("x,y\n" + rows))
    field = "x,y\n3.14159,70.71068\n62.83185,2.71828\n31.41593,41.42136\n"
    assert read(field).origin is None and "could be degrees" in warnings_of(field)
    assert not warnings_of(field, units="metres") and not warnings_of("x,y\n21.5,23\n24.5,20\n1.25,8")


@pytest.mark.parametrize("options", [{}, {"x_column": 1, "y_column": 2}])
@pytest.mark.parametrize("heights", ["", "0 0 0 0 0 0"])
def test_a_transposed_matrix(options, heights):
    field = np.array([(0, 0), *FIELD, (30, 900)])
    content = "\n".join(" ".join(map(str, row)) for row in field.T) + "\n" + heights
    [way] = refusal(content, **options).remedies
    assert read(content, **options | way.hints).positions_m.tolist() == field.tolist()
    assert len(read(content, transpose=False, x_column=1, y_column=2).users) == 2 + bool(heights)


def test_three_sites_on_their_side():
    assert refusal("150,870,460\n320,110,790", x_column=1, y_column=2).remedies[0].hints == {"transpose": True}
    assert len(read("150,320,0\n870,110,0", x_column=1, y_column=2).users) == 2


def test_two_sites_with_many_columns_are_not_transposed():
    assert lies_at(read("52.2513,6.1254,31,2\n52.2627,6.1031,35,3", lat_column=1, lon_column=2), SITES[:2])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Lat (S),Lon (W)\n3.5,70.1\n-3.6,70.2", "both signs"),
        ("Latitude,Longitude (O)\n3.5,70.1", "east in some languages"),
        ("lat_rad,lon_rad\n0.91,0.1", "radians"),
        ("x (100 m),y (100 m)\n10,20", "in 100 m"),
        ("name,lat,lon\na,46°61'N,7°70'E\nb,46.2,7.3", "row 2.*minutes"),
        ("name,lat,lon\na,see the map location,\nb,46.2,7.3", "row 2.*missing"),
        ("id,x,y\n1,1120.5,\n2,910,", "row 2.*missing"),
        ("name;position\na;12,5\nb;13,7", "no pair of position columns"),
        ("id,x\n1,1120.5\n5,910", "no pair of position columns.*Name the columns"),
        ("// x, y\nOld weir;116,5;60,7\nMill pond;116,6;60,8", "no pair of position columns"),
        ("x (px),y (px)\n10,20", "in px"),
        ("x,y\n1.5 km,2 km\n300,2 km", "row 3.*names no unit"),
        ("x,y,demand\n0,0,5 MB", "bytes"),
        ("from_lat,from_lon,to_lat,to_lon\n1,2,3,4", "--lat-column from_lat --lon-column from_lon.*to_lat"),
        ("accel_x,accel_y,t\n10,20,5", "no pair of position columns"),
        ('name,wkt\na,POINT (6.1 52.2)\nb,"LINESTRING (6 52, 7 53)"', "row 3.*LINESTRING.*not a point"),
    ],
)
def test_what_cannot_be_read_safely(content, cause):
    with pytest.raises(uavlib.InputError, match=cause):
        read(content)


@pytest.mark.parametrize("code", [32632, 28992, 3035, 3857, 31466])
def test_projected_coordinates(code):
    sites = projected(code)
    for content in (text("name,northing,easting", sites=sites), text("name,lat,lon", sites=sites), geojson(sites)):
        assert lies_at(read(content, crs=f"EPSG:{code}"))
    assert lies_at(read(geojson(sites, crs={"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}})))
    assert lies_at(read(text("name,wkt", f"{{name}},SRID={code};POINT({{lon}} {{lat}})", sites)))


def test_a_grid_against_its_definition():
    """The central meridian of UTM zone 32 is 9° east, with an easting of 500 km."""
    assert lies_at(read("x (km),y (km)\n500,0", crs=32632), [("", 0, 9)])
    denver = [("a", 39.7392, -104.9903)]
    for header in ("name,y,x", "name,y (ft),x (ft)"):  # this grid is in US survey feet
        assert lies_at(read(text(header, sites=projected(2232, denver)), crs="epsg:2232"), denver)


def test_a_wrong_system_or_axis_order_is_noticed():
    content = text("name,x,y", sites=projected(31466))  # as surveyors write it, with x to the north
    [way] = refusal(content, crs=31466).remedies
    assert lies_at(read(content, crs=31466, **way.hints))
    assert "outside the area" in str(refusal(text("name,y,x", sites=projected(32632)), crs=27700))
    assert "projected system" in str(refusal(text("name,lat,lon"), crs=32632))
    assert "look like degrees" in str(refusal(text("name,y,x"), crs=32632))
    assert "not a known" in str(refusal("x,y\n1,2", crs="EPSG:0"))
    assert "--crs" in str(refusal(geojson(projected(32632))))


def test_the_command_says_what_it_read_and_how_to_get_a_mission(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(text("name,N,E", sites=projected(32632)) + "Well,NA,NA\n")
    command = ["plan", str(tmp_path / "a.csv"), "--data-mbit", "5", "--access", "DYNAMIC", "--out", str(tmp_path)]
    assert main(command) == 2
    command += shlex.split(capsys.readouterr().err.partition("Give ")[2].partition(" to ")[0])
    assert main(command) == 0 and not (tmp_path / "mission.plan").exists()
    out, err = capsys.readouterr()
    assert "Read 3 sites" in out and "from 'E' and 'N', in metres" in out and "give no mission" in out
    assert "uavlib: warning:" in err and "row 5 ('Well')" in err
    assert main([*command, "--crs", "EPSG:32632"]) == 0 and (tmp_path / "mission.plan").exists()
    out = capsys.readouterr().out
    assert "UTM zone 32N" in out and "around 52.2527°N 6.1152°E" in out and "no mission" not in out


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("name,x_m,y_m,height\nHut,0,0,3\nPylon,900,0,46\nTower,0,900,300", "'Tower' (300 m), 'Pylon' (46 m)"),
        ("name,x_m,y_m,Alt (ft)\nHut,0,0,100\nPylon,900,0,200\nTower,0,900,?", "'Pylon' (61 m)"),
        ("name,x_m,y_m,elevation,mast height\nHut,0,0,90,3\nPylon,900,0,120,25", "'Pylon' (55 m)"),
        ("name,x_m,y_m,z\nHut,0,0,812\nPylon,900,0,890", "'Pylon' (78 m)"),
        ("name,x_m,y_m,z\nHut,0,0,812\nPylon,900,0,830", None),
        (
            '{"type": "Feature", "id": "Pylon", "geometry": {"type": "Point", "coordinates": [6, 52, 70]}}',
            "'Pylon' (70 m)",
        ),
    ],
)
def test_heights_are_said_to_be_ignored_and_high_sites_are_named(content, named):
    assert "not modelled" in read(content).source
    assert warnings_of(content).endswith(f"may hit {named}") if named else not warnings_of(content)
    assert not warnings_of(content, uav=uavlib.Uav(altitude_m=400))


def test_a_power_in_words_is_passed_over_and_a_mixed_column_has_a_way_out():
    assert "holds no numbers" in warnings_of("x_m,y_m,power\n0,0,battery\n900,0,grid")
    error = refusal("x_m,y_m,power_w\n0,0,0.1\n900,0,grid")
    assert [way.hints for way in error.remedies] == [{"power_column": "none"}]


@pytest.mark.parametrize(
    "content",
    [
        '1,52.2513,6.1254,"Plaza 2 y ruta Este km 4"\n2,52.2627,6.1031,"Sur 7"\n3,52.2441,6.1172,"Lote 3  CP 12"',
        "1 Mill Way, 52.2513, 6.1254\n2 Weir Way, 52.2627, 6.1031\n3 Barn Way, 52.2441, 6.1172\n" + "4 Old Way 5\n" * 6,
    ],
)
def test_the_words_of_an_address_do_not_choose_the_separator(content):
    assert lies_at(read(content, lat_column=2, lon_column=3, skip_missing=True), SITES)


def test_suggested_flags_are_quoted_for_every_shell():
    message = str(refusal("x_m,y_m,tx power (W),power $ (mW),Power (dBm)\n0,0,1,1,1\n9,9,1,1,1"))
    assert '--power-column "tx power (W)"' in message and "--power-column 4 " in message
