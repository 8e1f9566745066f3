"""Seeded properties: a list reads back the same or is refused, and bad bytes give only an InputError."""

import csv
import io
import random
from contextlib import suppress

import pytest
from site_files import SITES, geojson, gpx, kml, lies_at, matlab, names, read, text, workbook, zipped

from uavlib import InputError

HEADERS = [
    ("name", "lat", "lon"),
    ("SiteID", "GPS_Latitude", "GPS_Longitude"),
    ("Estación", "Latitud (°)", "Longitud (°)"),
    ("编号", "节点纬度", "节点经度"),
    ("Ad", "Enlem", "Boylam"),
    ("name", "y", "x"),
    None,
]
NAMES = ["Mill", "Old weir", "Café", "O'Hara", "a, b", 'the "pit"', "Мост", "水库", "007", "N1", "x", "R&D <2>", "-5"]


def random_sites(rng):
    lat, lon, spread = rng.uniform(-80, 80), rng.uniform(-179, 179), rng.choice([0.002, 0.05, 0.9])
    chosen = rng.sample(NAMES, rng.randint(1, 7))
    return [(name, *(round(centre + rng.uniform(-spread, spread), 6) for centre in (lat, lon))) for name in chosen]


def spell(angle, letters, style):
    letter, (minutes, seconds) = letters[angle < 0], divmod(round(abs(angle) * 3600, 4), 60)
    return [
        f"{angle:.6f}",
        f"{angle:.6f}".replace(".", ","),
        f"{angle:.10e}",
        f"{angle:+.6f}°",
        f"{abs(angle):.6f} {letter}",
        f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:.4f}\"{letter}",
    ][style]


def random_file(rng, sites):
    """The file, and whether it has a header."""
    kind = rng.randrange(16)
    if kind < 4:
        return [kml(sites), zipped({"doc.kml": kml(sites)}), gpx(sites), geojson(sites)][kind], True
    header, style = rng.choice(HEADERS), rng.randrange(6)
    rows = [[name, spell(lat, "NS", style), spell(lon, "EW", style)] for name, lat, lon in sites]
    if kind == 4:
        header, rows = ("name", "WKT"), [[name, f"POINT ({lon} {lat})"] for name, lat, lon in sites]
    elif kind == 5:
        header, rows = ("name", "Lat/Lon"), [[name, f"{lat}, {lon}"] for name, lat, lon in rows]
    rows = [header, *rows] if header else rows
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    rows = [[row[i] for i in order] for row in rows]
    if kind == 6:
        return workbook({"Sites": rows}), bool(header)
    file, ending = io.StringIO(), rng.choice(["\n", "\r\n", "\n\n", ";\n"])
    file.write(rng.choice(["", "", "# made in May\n", "// x, y\n"]))
    csv.writer(file, delimiter=rng.choice(",;\t|"), lineterminator=ending).writerows(rows)
    return file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), bool(header)


@pytest.mark.parametrize("seed", range(4))
def test_a_list_reads_back_the_same_or_is_refused(seed):
    rng, read_back = random.Random(seed), 0
    for _ in range(150):
        sites = random_sites(rng)
        content, has_header = random_file(rng, sites)
        try:
            scenario = read(content)
        except InputError as error:
            ways = getattr(error, "remedies", [])
            assert not ways or any(lies_at(read(content, **way.hints), sites) for way in ways), content
            continue
        assert lies_at(scenario, sites), content
        assert not has_header or names(scenario) == [name for name, *_ in sites], content
        read_back += 1
    assert read_back > 100  # so that refusing everything does not pass


def damaged(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        pieces = [rng.randbytes(rng.randint(0, 3)), *b'" , ; \n # 0 - e999 NA [ { < null'.split(b" ")]
        content[at : at + rng.choice([0, 1, 1, 5, 40])] = rng.choice(pieces)
    return bytes(content)


@pytest.mark.parametrize("seed", range(4))
def test_arbitrary_bytes_give_only_an_input_error(seed):
    rng = random.Random(seed)
    table = text("id,x,y,power_w,demand,to", "{i},{lat},{lon},1,2,")
    samples = [table.encode(), b"1 2 3 4\n50 60 70 80", workbook({"a": [("x", "y"), (1, 2)]})]
    options = [{}, {}, {"skip_missing": True}, {"transpose": True}, {"x_column": 2, "y_column": 3}, {"crs": 32632}]
    for _ in range(400):
        sample = rng.choice([*samples, rng.randbytes(60), *[random_file(rng, SITES)[0]] * 4])
        with suppress(InputError):
            assert read(
                damaged(rng, sample.encode() if isinstance(sample, str) else sample), **rng.choice(options)
            ).users
    with suppress(InputError):
        assert read(damaged(rng, matlab(w=[[1, 2], [300, 400]]))).users
