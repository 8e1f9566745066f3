"""Headers, cells and rows as people write them."""

import io

import numpy as np
import pytest
from site_files import FIELD, SITES, lies_at, names, read, refusal, text, warnings_of

from uavlib import Flow

NAMES = [name for name, *_ in SITES]
SOUTH_WEST = [(name, -lat, -lon) for name, lat, lon in SITES]


@pytest.mark.parametrize(
    "header",
    [
        "StationName,StationLatitude,StationLongitude",
        "stop_name,stop_lat,stop_lon",
        "WELLID,LATDD,LONDD",
        "tower_id,dec_lat_va,dec_long_va",
        "SITE NO.,Latitude (WGS84) [deg],Longitude (WGS84) [deg]",
        "PARK_NAME,GPSLat,GPSLng",
        "wellname,welllatitude,welllongitude",
        "Location,Latitude (Y),Longitude (X)",
        "name,lats,lons",
        "Gauge,INTPTLAT,INTPTLONG",
        "name,S_LAT,S_LON",
        "name,Lat (N/S),Lon (E/W)",
        "name,Latitude (south negative),Longitude (- for W)",
        "站点名称,纬度(°),经度（度）",
        "測站,緯度,經度",
        "地点名,北緯,東経",
        "지점명,위도,경도",
        "Nombre de la estación,Latitud Norte,Longitud Este",
        "ESTAÇÃO,VL_LATITUDE,VL_LONGITUDE",
        "Nom du site,Latitude (degrés),Longitude (degrés)",
        "Stationsname,geoBreite,geoLaenge",
        "Messstelle,Breite (°N),Länge (°O)",
        "İSTASYON ADI,ENLEM,BOYLAM",
        "Название,Широта (с.ш.),Долгота (в.д.)",
        "Nama,Lintang,Bujur",
        "name,POINT_Y (deg),POINT_X (deg)",
    ],
)
def test_headers(header):
    scenario = read(text(header))
    assert lies_at(scenario) and names(scenario) == NAMES


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name,lat,lon,lat_error,lon_error,city_lat,city_lon", "{name},{lat},{lon},1,1,50,5"),
        ("name,site_lat,site_lon,lat_err,lon_err,long_name", "{name},{lat},{lon},1,1,a"),
        ("name,decimalLatitude,decimalLongitude,verbatimLatitude,verbatimLongitude", "{name},{lat},{lon},5,5"),
        ("name,lat,lon,Rechtswert,Hochwert", "{name},{lat},{lon},300000,5000000"),
        ("X,Y,name,lat,lon", "{lon},{lat},{name},{lat},{lon}"),
        ("county_name,well_id,lat,lon", "Twente,{name},{lat},{lon}"),
        ("序号,名称,lat,lon", "{i},{name},{lat},{lon}"),
        ("name,the_geom", "{name},POINT Z ({lon} {lat} 4)"),
        ("name;shape", "{name};SRID=4326;MultiPoint(({lon} {lat}))".replace(";S", ';"S') + '"'),
        ("name;geo_shape;geo_point_2d", '{name};{{"coordinates": [{lon}, {lat}], "type": "Point"}};{lat}, {lon}'),
        ("name,Location 1", '{name},"({lat}, {lon})"'),
        ("name,where", "{name},{lat} {lon}"),
        ('name,"lon,lat"', '{name},"{lon},{lat}"'),
        ("name,LngLat", '{name},"[{lon}, {lat}]"'),
        ("name,GPS", "{name},{lon}°E {lat}°N"),
        ("name,coordinates", "{name},N {lat} E {lon}"),
        ("", "{name},POINT ({lon} {lat})"),
        ("", "{name},{lon} E,{lat} N"),
        ("name,lat,lon;", "{name},{lat},{lon};"),
        ("name;lat;lon;", "{name};{lat};{lon};"),
        ("name,lat,lon", "{name},{lat},{lon};;"),
        ("// made in May, x and y follow\nname lat lon", "{name} {lat} {lon} // checked"),
        ("% name lat lon", "{name} {lat} {lon}"),
        ("# a remark\n" * 60 + "name,lat,lon", "{name},{lat} deg,{lon}° # checked"),
        ("name,latitude,longitude\n,degrees_north,degrees_east", "{name},{lat},{lon}"),
        ("name,lat,lon\n[-],[°],[°]", "{name},{lat},{lon}"),
        ("name,lat,lon\n名称,纬度,经度", "{name},{lat},{lon}"),
        ("name,lat,lon\n----,---,---", "{name},{lat},{lon}"),
        ("name,y,x\n,deg,deg", "{name},{lat},{lon}"),
        ("name,lat,lon", "{name},北纬{lat}度,东经{lon}度"),
        ("name,lat,lon", "{name},{lat:e},{lon:.6E}"),
    ],
)
def test_rows(header, row):
    scenario = read(text(header, row))
    assert lies_at(scenario) and names(scenario) == NAMES


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name,Lat (°S),Lon (°W)", "{name},{lat},{lon}"),
        ("name,Lat (°S),Lon (°W)", "{name},-{lat},-{lon}"),
        ("name,lat_S,lon_W", "{name},{lat},{lon}"),
        ("name,South latitude,West longitude", "{name},{lat},{lon}"),
        ("name,Latitud Sur,Longitud (O)", "{name},{lat},{lon}"),
        ("name,南纬,西经", "{name},{lat},{lon}"),
        ("name,lat,lon\n,degrees_south,degrees_west", "{name},{lat},{lon}"),
        ("name,lat,NS,lon,EW", "{name},{lat},S,{lon},W"),
        ("name,Latitud,Longitud", "{name},{lat} S,{lon} O"),
        ('name,"Lat (S), Lon (W)"', '{name},"{lat}, {lon}"'),
    ],
)
def test_south_and_west(header, row):
    assert lies_at(read(text(header, row)), SOUTH_WEST)


@pytest.mark.parametrize(
    "content",
    [
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-52,15,36,6,7,30",
        "lat_d,lat_m,lat_s,NS,lon_d,lon_m,lon_s,EW\n52,15,36,S,6,7,30,E",
        "lat,min,lon,min\n-52,15.6,6,7.5",
        "lat,lon\n52-15-36S,006-07-30E",
        "lat,lon\n52d15m36sS,6d07m30sE",
        "lat,lon\n南纬52度15分36秒,6度7分30秒",
        "position\n52°15'36\"S 6°07'30\"E",
    ],
)
def test_minutes_and_seconds(content):
    assert lies_at(read(content), [("", -52.26, 6.125)])


@pytest.mark.parametrize("style", ["%.18e", "%d", "%+.1f", "%.2E", "%d.", "%10.3f", "%d m"])
@pytest.mark.parametrize("options", [{}, {"x_column": 1, "y_column": 2}])
def test_a_first_row_of_numbers_is_a_site(style, options):
    file = io.StringIO()
    np.savetxt(file, FIELD, fmt=style, delimiter="," if "m" in style else " ", header="made by numpy")
    assert read(file.getvalue(), **options).positions_m == pytest.approx(np.array(FIELD))


@pytest.mark.parametrize(
    "content",
    [
        "x,150,870,460,720\ny,320,110,790,640",
        "150,0 320,0\n870,0 110,0\n460,0 790,0\n720,0 640,0",
        "150 320;\n870 110;\n460 790;\n720 640;",
        "150,320,0\n870,110,0\n460,790,0\n720,640,0",
        "1.5D+02 3.2D+02\n870 110\n460 790\n720 640",
        "UTM_E,UTM_N\n150,320\n870,110\n460,790\n720,640",
        "nodeX,nodeY\nkm,km\n.15,.32\n.87,.11\n.46,.79\n.72,.64",
        "x,y\n150 m,320m\n0.87 km,110 m\n460 m,790 m\n720 m,64000 cm",
        'position\n"(150, 320)"\n"(870, 110)"\n"(460, 790)"\n"(720, 640)"',
        "//Column order: x, y, z (not used here)\n150 320\n870 110\n460 790\n720 640",
    ],
)
def test_metres(content):
    scenario = read(content)
    assert scenario.origin is None and scenario.positions_m == pytest.approx(np.array(FIELD))


def test_units_of_powers_and_demands():
    scenario = read("nombre,x,y,txPowerDbm,Datos,destino\na,0,0,20,2 Gbit,B\nb,90,0,50 mW,500 kbit,", data_mbit=None)
    assert [user.power_w for user in scenario.users] == pytest.approx([0.1, 0.05])
    assert scenario.flows == (Flow("a", "b", 2000), Flow("b", "uav", 0.5))
    assert read("x,y,rate\nm,m,kbit/s\n0,0,250", data_mbit=None).flows[0].rate_mbps == 0.25
    unrelated = "x,y,Potencia (MW),Leistung (W),power (kW),data (bytes),destino\n0,0,40,3000,5,900,Lima"
    assert read(unrelated) == read("x,y\n0,0")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("gbk", "水库 泵站"),
        ("gbk", "甲 乙 丙"),
        ("cp1251", "Дуб Мост"),
        ("cp1251", "Сад Пруд Лес"),
        ("cp1251", "Ива"),
        ("cp1253", "Βόλος Πάτρα"),
        ("cp949", "서울 부산"),
        ("cp1252", "Estação Peña Île"),
        ("cp1254", "Iğdır Muğla Şile"),
    ],
)
def test_short_names_in_a_code_page(encoding, words):
    sites = [(word, lat, lon) for word, (_, lat, lon) in zip(words.split(), SITES, strict=False)]
    assert names(read(text("name,lat,lon", sites=sites).encode(encoding))) == words.split()


@pytest.mark.parametrize("mark", ["# ", "#", "//", "% "])
@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_a_commented_out_row_is_skipped_with_a_warning(mark, separator):
    content = (text("name,lat,lon") + mark + "Well,52.3,6.2\n").replace(",", separator)
    assert lies_at(read(content)) and "row 5" in warnings_of(content)


def test_a_hash_may_start_a_name():
    assert names(read("name,x,y\n#1,0,0\n#2,90,0\nGate,0,90")) == ["#1", "#2", "Gate"]
    assert names(read("id,x,y\n1,0,0\n#2,90,0\n3,0,90")) == ["1", "3"]


def test_repeated_names_are_numbered_unless_the_column_was_asked_for():
    content = "name,x,y\na,0,0\na,90,0\na (2),0,90\n"
    assert names(read(content)) == ["a", "a (3)", "a (2)"] and "'a'" in warnings_of(content)
    assert "row 3: the name 'a' is repeated from row 2" in str(refusal(content, name_column="name"))
    assert "several sites" in str(refusal("name,x,y,to\na,0,0,\na,90,0,\nb,0,90,a\n"))


def test_warnings_about_demands():
    warned = warnings_of("name,x,y,demand\na,0,0,4\nb,90,0,0\n")
    assert "'demand' names no unit" in warned and "Mbit" in warned and "'b' has a demand of 0" in warned
    assert "'backlog_mbit' is not read" in warnings_of("x,y,backlog_mbit\n0,0,4\n")
    assert not warnings_of("name,x,y,data_mbit\na,0,0,4\n")


def test_all_rows_without_a_position_are_named_and_can_be_skipped():
    content = text("name,lat,lon") + "a,NA,NA\nb,None,6.1\nc,,\nd,nan,#N/A\ne,-9999,-9999\nf,0,0\n"
    message = str(refusal(content))
    assert "row 5: the position of 'a' is missing" in message and "--skip-missing" in message
    assert all(f"row {row} ({name!r})" in message for row, name in enumerate("bcdef", 6))
    assert lies_at(read(content, skip_missing=True)) and "row 10 ('f')" in warnings_of(content, skip_missing=True)
    assert lies_at(read("name,lat,lon\n" + "a,,\n" * 400 + text(""), skip_missing=True))
    assert "row 1" in str(refusal("a,NA,NA\n" + text(""), lat_column=2, lon_column=3))
    assert "is missing" in str(refusal("lat,lon\nNA,NA\n", skip_missing=True))
