"""Read the log of a flight: a MAVLink telemetry log, or a CSV file of time, position and mission item."""

import io
import re
from contextlib import closing

import numpy as np
import pandas as pd

from uavlib.errors import InputError
from uavlib.safe_io import PathLike, read_bytes
from uavlib.scenario import Scenario, geo

from ..sites.formats.encoding import to_text
from .flight import PX4

MAX_LOG_MB = 200
# The headers that are understood for each column, and the range of its values. Only the height may be missing.
COLUMNS = {
    "time_s": (("time_s", "time", "t", "t_s", "seconds"), -1e10, 1e10),
    "lat": (("lat", "latitude", "lat_deg"), -90, 90),
    "lon": (("lon", "lng", "longitude", "lon_deg"), -180, 360),
    "item": (("item", "seq", "mission_item"), 0, 65_535),
    "height_m": (("rel_alt_m", "height_m"), -1e4, 1e5),
}


def read_log(path: PathLike, scenario: Scenario) -> pd.DataFrame:
    """Rows of ``time_s``, which rises, ``place`` as x + iy, ``height_m``, and ``item`` as in mission.waypoints."""
    data = read_bytes(path, MAX_LOG_MB)
    # A telemetry log is made of timestamps of 8 bytes, each followed by a message that begins with one of these.
    rows = _telemetry(path) if data[:1] == b"\0" and data[8:9] in (b"\xfd", b"\xfe") else _table(data, str(path))
    rows = rows[(rows["lat"] != 0) | (rows["lon"] != 0)]  # until it has a fix, an autopilot reports these
    if (falls := rows["time_s"].diff() < -1).any():  # a message may be a little late, but the clock was set back
        raise InputError(f"{path}: the time falls at {rows['time_s'][falls].iloc[0]:g} s; give the log of one flight")
    rows = rows.sort_values("time_s", kind="stable").drop_duplicates("time_s")
    if len(rows) < 2:
        raise InputError(f"{path} holds fewer than two positions")
    assert scenario.origin is not None
    x_m, y_m = geo.to_metres(scenario.origin, rows["lat"].to_numpy(), rows["lon"].to_numpy())
    return rows.assign(place=x_m + 1j * y_m, height_m=rows.get("height_m", scenario.uav.altitude_m))


def _telemetry(path: PathLike) -> pd.DataFrame:
    """The times are the autopilot's own. Those of the ground station may be late, or from a simulator that ran fast."""
    from pymavlink import mavutil

    rows, items, shifts = [], dict[int, int](), dict[int, int]()
    with closing(mavutil.mavlogfile(str(path), robust_parsing=True)) as file:
        while (message := file.recv_msg()) is not None:
            kind, vehicle = message.get_type(), message.get_srcSystem()
            if kind == "HEARTBEAT" and message.autopilot == PX4.firmware_type:
                shifts[vehicle] = 1  # PX4 stores no item for home
            elif kind == "MISSION_CURRENT":
                items[vehicle] = min(message.seq + shifts.get(vehicle, 0), 65_535)
            elif kind == "GLOBAL_POSITION_INT":
                place = message.lat / 1e7, message.lon / 1e7
                rows.append(
                    (vehicle, message.time_boot_ms / 1e3, *place, items.get(vehicle, 0), message.relative_alt / 1e3)
                )
    table = pd.DataFrame(rows, columns=["vehicle", *COLUMNS])
    if table["vehicle"].nunique() > 1:
        raise InputError(f"{path} holds the positions of several aircraft; give the log of one")
    return table


def _table(data: bytes, name: str) -> pd.DataFrame:
    text = re.sub(r"(?m)^[ \t]+(?=\r?$)", "", to_text(data, name, None)).lstrip("\r\n")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    try:
        cells = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, index_col=False, skip_blank_lines=False)
    except ValueError as error:
        raise InputError(f"{name} is neither a telemetry log (.tlog) nor a CSV file: {str(error).strip()}") from None
    cells = cells.dropna(how="all").rename(columns=lambda header: re.sub(r"\W+", "_", header.lower()).strip("_"))
    if not text.endswith(("\n", "\r")):  # a log that was cut off may end within a row
        cells = cells.iloc[:-1] if cells.iloc[-1:].isna().any(axis=None) else cells
    table = {}
    for key, (headers, low, high) in COLUMNS.items():
        if len(found := [header for header in cells.columns if header in headers]) != 1:
            if key == "height_m":
                continue
            raise InputError(
                f"{name} must be a telemetry log, or CSV whose first row names one column {' or '.join(headers[:2])}"
            )
        table[key] = pd.to_numeric(cells[found[0]].str.replace(",", "."), errors="coerce").astype(float)
        if (bad := ~table[key].between(low, high) | ((table[key] % 1 != 0) & (key == "item"))).any():
            cell = cells[found[0]].fillna("")[row := bad.idxmax()]
            wanted = f"a {'whole ' * (key == 'item')}number from {low:g} to {high:g}"
            raise InputError(f"{name}, line {row + 2}: {found[0]} must be {wanted}, not {cell!r}")
    return pd.DataFrame(table).astype({"item": np.int64})
