"""No-fly zones in scenarios, plans and map files."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
from helpers import make
from zone_helpers import box

import uavlib
import uavplan
from uavlib import CircleZone, InputError
from uavlib.scenario.file import scenario_from_dict, scenario_to_dict

SAMPLES = Path(__file__).with_name("samples")
ORIGIN = (47.0, 8.0)
RING = [[8.0, 47.0], [8.004, 47.0], [8.004, 47.002], [8.0, 47.0]]  # lon, lat
RING_M = [(0, 0), (304.2, 0), (304.2, 222.3)]  # a degree is 76.06 km east and 111.17 km north here
LAT_LON = [corner[::-1] for corner in RING[:3]]
KML_RING = f"<LinearRing><coordinates>{' '.join(f'{x}, {y},0' for x, y in RING)}</coordinates></LinearRing>"
TOML = """operation = "one-time"
users = [{name = "a", lat = 47, lon = 8}]
flows = [{from = "a", to = "uav", data_mbit = 5}]
"""


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}


def geojson(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def kml(*shapes):
    marks = "".join(f"<Placemark><name>Yard</name>{shape}</Placemark>" for shape in shapes)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'


def fence(inclusion=False):
    circles = [{"circle": {"center": [47, 8], "radius": 30}, "inclusion": False, "version": 1}]
    polygons = [{"polygon": LAT_LON, "inclusion": inclusion, "version": 1}]
    return json.dumps({"fileType": "Plan", "geoFence": {"circles": circles, "polygons": polygons, "version": 2}})


def loaded(tmp_path, text, encoding="utf-8"):
    (tmp_path / "zones").write_text(text, encoding=encoding)
    (tmp_path / "field.toml").write_text(TOML + 'no_fly = "zones"')
    return uavplan.load_scenario(tmp_path / "field.toml").no_fly


UTM_RING = [pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*corner) for corner in RING]
KML_POINT = '<ExtendedData><Data name="radius_m"><value>30</value></Data></ExtendedData>'
KML_POINT += "<Point><coordinates>8,47</coordinates></Point>"
FILES = {
    "geojson": geojson(feature("Point", [8, 47], radius_m=30), feature("Polygon", [RING])),
    "multi": geojson(feature("MultiPoint", [[8, 47, 400]], Radius="30"), feature("MultiPolygon", [[RING]])),
    "kml": kml(KML_POINT, f"<Polygon><outerBoundaryIs>{KML_RING}</outerBoundaryIs></Polygon>"),
    "fence": fence(),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_zones(tmp_path, kind, encoding):
    circle, polygon = loaded(tmp_path, FILES[kind], encoding)
    assert (circle.x_m, circle.y_m, circle.radius_m) == pytest.approx((0, 0, 30), abs=1e-6)
    assert np.array(polygon.corners_m) == pytest.approx(np.array(RING_M), abs=0.1)


def test_kmz_a_projected_file_and_inline_degrees(tmp_path):
    with zipfile.ZipFile(tmp_path / "zones.kmz", "w") as archive:
        archive.writestr("doc.kml", FILES["kml"])
    (tmp_path / "inline.toml").write_text(TOML + f"no_fly = [{{corners = {LAT_LON}}}]")
    for zones in (
        uavplan.load_zones(tmp_path / "zones.kmz", ORIGIN),
        loaded(tmp_path, geojson(feature("Polygon", [UTM_RING]), crs={"properties": {"name": "EPSG:32632"}})),
        uavplan.load_scenario(tmp_path / "inline.toml").no_fly,
    ):
        assert np.array(zones[-1].corners_m) == pytest.approx(np.array(RING_M), abs=0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (fence(inclusion=None), "fence polygon 1 does not say whether it keeps the aircraft in or out"),
        (kml(f"<Polygon><innerBoundaryIs>{KML_RING}</innerBoundaryIs></Polygon>"), "placemark 1 .* no coordinates"),
        (kml("<Model><Location/></Model>"), r"placemark 1 \('Yard'\) holds a Model"),
        ("<kml><NetworkLink><Link><href>more.kml</href></Link></NetworkLink></kml>", "links to 'more.kml'"),
        ("<kml><GroundOverlay><name>Chart</name></GroundOverlay></kml>", r"overlay 1 \('Chart'\) is a picture"),
        (
            geojson(feature("Polygon", [[[-180, -85], [0, -85], [180, -85], [180, 85], [0, 85]]])),
            "too much of the Earth",
        ),
        (geojson(feature("LineString", RING[:3], role="path")), "does not close"),
        (geojson(feature("LineString", RING[:3])), "does not close"),
        (geojson(feature("Polygon", [RING[:2]])), "feature 1 is a polygon with fewer than 3 corners"),
        (geojson(feature("Polygon", [UTM_RING])), r"coordinates\[0\]: lon must be between"),
        (geojson(feature("Polygon", RING[:1])), "a position must be a list"),
        (geojson(feature("Point", [8, 47])), "holds no zone"),
        (geojson(feature("Point", [8, 47], radius="wide")), "its radius 'wide' is not a number"),
        (geojson(feature("Point", [8, 47], radius=2.5)), "only 2.5 m, which suggests another unit"),
        (geojson(feature("Point", [8, 47], radius=300, unit="furlong")), r"no unit that is known \(furlong\)"),
        (geojson(feature("Point", [8, 47], radius=300, uom="FT")), "could be in metres or in ft"),
        (geojson(feature("Point", [8, 47], radius_m=0)), "radius_m must be positive"),
        (geojson(feature("Point", [8, 47], name="Crane", umkreis=300)), r"\('Crane'\) .* umkreis 300 may be its size"),
        (geojson(feature("Point", [8, 47], note="keep 0.5 km away")), "note .* may be its size"),
        (geojson(feature("Point", [8, 47], size={"value": 3})), "size.value 3 may be its size"),
        (geojson({"type": "Feature", "geometry": None}), "feature 1 has no GeoJSON geometry"),
        ("lat,lon\n47,8", "is not GeoJSON, KML"),
    ],
)
def test_bad_files_are_refused_by_place_and_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"corners_m": [[0, 0], [9, 9], [9, 0], [0, 5]]}, "crosses itself, in the edges that leave corners 0 and 2"),
        ({"corners_m": [[0, 0], [9, 9], [0, 0]]}, "at least 3 different corners, and this has 2"),
        ({"corners_m": [[0, 0], [1, 1], [2, 2]]}, "no area"),
        ({"corners_m": [[0, 0], [1, "1"], [2, 0]]}, r"corners_m\[1\]: y_m must be a number"),
        ({"corners_m": [[0, 0], [1, 1], [4, 4], [4, -2], [0, 2]]}, "touches or crosses itself at corner 1"),
        ({"corners": LAT_LON}, "no origin"),
        ({"x_m": 0, "y_m": 0, "radius_m": -1}, "radius_m must be positive"),
        ({"x_m": 0, "radius_m": 1}, "lacks the key 'y_m'"),
        ({"x_m": 0, "y_m": 0}, "either a centre and radius_m"),
        ({"x_m": 0, "y_m": 0, "radius": 1}, "did you mean 'radius_m'"),
    ],
)
def test_bad_zones_are_refused_by_field_and_cause(row, words):
    keys = scenario_to_dict(make([(0, 0)], [("a", "uav", 5)]))
    with pytest.raises(InputError, match=r"no_fly\[0\].*" + words):
        scenario_from_dict(keys | {"no_fly": [row]})


@pytest.mark.parametrize(
    "properties",
    [
        {"radius": "0.926 km"},
        {"RadiusKm": 0.926, "height_ft": 400},
        {"radius_nm": 0.5},
        {"radius": 0.5, "units": "NM"},
        {"radius": 926 / 0.3048, "radius_unit": "feet", "altitude_unit": "m"},
        {"rayon": "926"},
        {"inner_radius": 100, "outer_radius": 926},
        {"circle": {"radius": 926}},
        {"radius_m": 926, "radius": 3038, "role": "site"},
    ],
)
def test_a_radius_in_any_unit_and_under_other_names(tmp_path, properties):
    [circle] = loaded(tmp_path, geojson(feature("Point", [8, 47], **properties)))
    assert circle.radius_m == pytest.approx(926)


def test_the_formats_of_european_authorities(tmp_path):
    layer = {"upper": 400, "lower": 0, "uom": "ft"}
    circle = {"type": "Point", "coordinates": [8, 47], "extent": {"subType": "Circle", "radius": 30}, "layer": layer}
    layers = {"type": "GeometryCollection", "geometries": [circle, {"type": "Polygon", "coordinates": [RING]}]}
    ed318 = geojson({"type": "Feature", "properties": {"name": [{"text": "Port", "lang": "en"}]}, "geometry": layers})
    volumes = [
        {"uomDimensions": "FT", "horizontalProjection": {"type": "Circle", "center": [8, 47], "radius": 30 / 0.3048}},
        {"uomDimensions": "M", "horizontalProjection": {"type": "Polygon", "coordinates": [RING]}},
    ]
    zone = {"identifier": "A1", "geometry": volumes}
    for text in (ed318, json.dumps({"features": [zone]}), json.dumps({"UASZoneList": [zone]}), json.dumps([zone])):
        circle, polygon = loaded(tmp_path, text)
        assert (circle.x_m, circle.y_m, circle.radius_m) == pytest.approx((0, 0, 30), abs=1e-6)
        assert np.array(polygon.corners_m) == pytest.approx(np.array(RING_M), abs=0.1)
    source = uavplan.load_scenario(tmp_path / "field.toml").source
    assert "Read 2 no-fly zones" in source and "all near" in source and "Heights and times are ignored" in source


def test_a_role_hides_no_area_and_every_kml_in_a_kmz_is_read(tmp_path):
    assert len(loaded(tmp_path, geojson(*(feature("Polygon", [RING], role=role) for role in ("site", "path"))))) == 2
    with zipfile.ZipFile(tmp_path / "zones.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml><NetworkLink><Link><href>files/a.kml</href></Link></NetworkLink></kml>")
        archive.writestr("files/a.kml", FILES["kml"])
    assert len(uavplan.load_zones(tmp_path / "zones.kmz", ORIGIN)) == 2


@pytest.mark.parametrize("origin", [(47.0, 8.0), (-70.0, 179.9), (0.2, -60.0)])
@pytest.mark.parametrize("kind", ["geojson", "inline", "kml polygon", "kml line"])
def test_a_long_edge_stays_where_its_format_puts_it(tmp_path, origin, kind):
    lat, lon = origin
    start, end = np.array([lon - 2, lat - 0.4]), np.array([lon + 2, lat + 0.4])
    ring = [[(x + 180) % 360 - 180, y] for x, y in (start.tolist(), end.tolist(), [lon, lat + 2], start.tolist())]
    coordinates = f"<coordinates>{' '.join(f'{x},{y}' for x, y in ring)}</coordinates>"
    texts = {
        "geojson": geojson(feature("Polygon", [ring])),
        "kml polygon": kml(
            f"<Polygon><outerBoundaryIs><LinearRing>{coordinates}</LinearRing></outerBoundaryIs></Polygon>"
        ),
        "kml line": kml(f"<LineString>{coordinates}</LineString>"),
    }
    if kind == "inline":
        keys = scenario_to_dict(replace(make([(0, 0)], [("a", "uav", 5)]), origin=origin))
        [zone] = scenario_from_dict(keys | {"no_fly": [{"corners": [corner[::-1] for corner in ring]}]}).no_fly
    else:
        (tmp_path / "zones").write_text(texts[kind])
        [zone] = uavplan.load_zones(tmp_path / "zones", origin)
    edge = pyproj.Geod(ellps="WGS84").npts(*start, *end, 99) if kind == "kml line" else np.linspace(start, end, 99)
    edge_m = np.column_stack(pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, datum="WGS84")(*np.transpose(edge)))
    assert abs(zone.distance_m(edge_m)).max() < 0.5


def test_skipped_points_and_far_zones_are_pointed_out(tmp_path, caplog):
    loaded(tmp_path, geojson(feature("Point", [8, 47], id=4, height=30), feature("Polygon", [[*LAT_LON, LAT_LON[0]]])))
    assert "skipped the points" in caplog.text and "swapped" in caplog.text


def test_zones_are_written_in_metres_and_only_if_there_are_any():
    plain = make([(0, 0)], [("a", "uav", 5)])
    scenario = replace(plain, origin=ORIGIN, no_fly=[CircleZone(1, 2, 3, margin_m=4), box(0, 0, 5, 6)])
    keys = json.loads(json.dumps(scenario_to_dict(scenario)))
    assert keys["no_fly"] == [
        {"x_m": 1, "y_m": 2, "radius_m": 3, "margin_m": 4},
        {"corners_m": [[0, 0], [5, 0], [5, 6], [0, 6]]},
    ]
    assert scenario_from_dict(keys) == scenario
    assert "no_fly" not in scenario_to_dict(plain)


def test_the_stored_samples_open_whole():
    plan = uavlib.load_plan(SAMPLES / "plan-v1-no-fly.json")
    assert plan.scenario == uavplan.load_scenario(SAMPLES / "scenario-v1-no-fly.toml")
    assert len(plan.scenario.no_fly) == 2 and plan.check().ok
    plan = uavlib.load_plan(SAMPLES / "plan-v1-keep-in.json")
    assert plan.scenario.keep_in and plan.scenario.charted and plan.scenario.radio.ground and plan.check().ok
