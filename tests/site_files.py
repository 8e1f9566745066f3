"""Made-up sites, and writers of the formats that they are published in."""

import io
import json
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from uavlib import InputError
from uavlib.scenario import geo
from uavplan.sites.hints import collected_warnings
from uavplan.sites.load import sites_from_bytes

SITES = [("Mill", 52.2513, 6.1254), ("Weir", 52.2627, 6.1031), ("Barn", 52.2441, 6.1172)]
FIELD = [(150, 320), (870, 110), (460, 790), (720, 640)]


def read(content, name="sites.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    return sites_from_bytes(content, name, **{"data_mbit": 5} | options)


def warnings_of(content, **options):
    with collected_warnings() as warnings:
        read(content, **options)
    return " | ".join(warnings)


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def names(scenario):
    return [user.name for user in scenario.users]


def lies_at(scenario, sites=SITES, within_m=0.2):
    if scenario.origin is None or len(scenario.users) != len(sites):
        return False
    expected = [geo.to_metres(scenario.origin, lat, lon) for _, lat, lon in sites]
    return np.abs(scenario.positions_m - expected).max() < within_m


def text(header, row="{name},{lat},{lon}", sites=SITES):
    lines = [row.format(name=name, lat=lat, lon=lon, i=i) for i, (name, lat, lon) in enumerate(sites, 1)]
    return "\n".join([header] * bool(header) + lines) + "\n"


def kml(sites=SITES, more=""):
    mark = "<Placemark><name>{}</name><Point><coordinates>\n {2},{1},12\n</coordinates></Point></Placemark>"
    marks = "".join(mark.replace("{}", "{0}").format(escape(name), lat, lon) for name, lat, lon in sites)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><name>All</name>{marks}{more}</Folder></kml>'


def gpx(sites=SITES, tag="wpt", around="{}"):
    points = "".join(f'<{tag} lat="{lat}" lon="{lon}"><name>{escape(n)}</name></{tag}>' for n, lat, lon in sites)
    return f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/0">{around.format(points)}</gpx>'


def geojson(sites=SITES, **members):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
        for name, lat, lon in sites
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(sheets, hidden=()):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.active = next(i for i, title in enumerate(sheets) if title not in hidden)
    book.save(buffer)
    return buffer.getvalue()


def matlab(**variables):
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()
