"""Fly an exported folder as an aircraft would, and count the data. Of uavlib, this uses ``fly`` alone."""

import csv
import json

import numpy as np
from pymavlink import mavwp
from pyproj import Geod

import uavplan

EARTH = Geod(ellps="WGS84")


def read_items(folder):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(i) for i in range(loader.load(str(folder / "mission.waypoints")))]


def run_items(items):
    """Step through the items as an autopilot does. Returns the waypoints in the order flown, and the speed."""
    flown, speed, at, jumps = [], None, 1, 0
    while at < len(items):
        item, at = items[at], at + 1
        if item.command == 16:
            flown.append(item)
        elif item.command == 178:
            speed = item.param2
        elif item.command == 177 and jumps < item.param2:
            at, jumps = int(item.param1), jumps + 1
    return flown, speed


def read_steps(folder):
    """For each item, its steps in order: (in the hold or not, metres or seconds, rows)."""
    steps = {}
    with open(folder / "schedule.csv", encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            place = (row["hold_s"] != "", float(row["hold_s"] or row["leg_m"]))
            steps.setdefault(int(row["item"]), {}).setdefault(place, []).append(row)
    return {item: [(*place, rows) for place, rows in sorted(mine.items())] for item, mine in steps.items()}


def metres(origin, item):
    bearing, _, distance = EARTH.inv(origin["lon"], origin["lat"], item.y, item.x)
    return distance * np.sin(np.radians(bearing)), distance * np.cos(np.radians(bearing))


def switching_times(track, points, flown, steps):
    """When each step takes effect, with its rows. A step whose place is cut off by a corner never does."""
    switches = []
    for i, item in enumerate(flown):
        begins_s = track.arrives_s[i]
        if i and item.param1 >= 1:  # a hold begins within 2 m and below 0.2 m/s
            rests = (track.speed_mps < 0.2) & (np.hypot(*(track.path_m[:-1] - points[i]).T) <= 2)
            begins_s = min(
                [track.leaves_s[i], *track.time_s[:-1][rests & (track.time_s[:-1] >= track.leaves_s[i - 1])]]
            )
        for holding, offset, rows in steps.get(item.seq, []):
            if holding:
                switches += [(begins_s + offset, rows)] * bool(begins_s + offset < track.leaves_s[i])
                continue
            during = (track.time_s >= track.leaves_s[i - 1]) & (track.time_s <= begins_s)
            leg, time_s = points[i] - points[i - 1], track.time_s[during]
            along = (track.path_m[during] - points[i - 1]) @ leg / (np.hypot(*leg) or 1)
            if offset == 0 or along[0] >= offset:
                switches.append((time_s[0], rows))
            elif (n := (along >= offset).argmax()) > 0:
                switches.append((np.interp(offset, along[n - 1 : n + 1], time_s[n - 1 : n + 1]), rows))
    return switches


def replay(folder, autopilot, speed_share=1.0, rng=None, by_clock=False):
    """Each flow's share of its demand. With ``rng``, each leg is flown at its own 70 to 100 % of the pace."""
    scenario = json.loads((folder / "plan.json").read_text())["scenario"]
    flown, speed = run_items(read_items(folder))
    points = np.array([metres(scenario["origin"], item) for item in flown])
    holds_s, items = np.array([item.param1 for item in flown]), read_items(folder)
    for jump in (item for item in items if item.command == 177 and items[int(item.param1)].command != 16):
        if getattr(autopilot, "name", autopilot) == "arducopter":  # it stops before a jump that misses a waypoint
            holds_s[[item.seq == jump.seq - 1 and not item.param1 for item in flown]] = 1e-3
    track = uavplan.fly(points, holds_s, speed * speed_share, autopilot)
    switches = switching_times(track, points, flown, read_steps(folder))
    if by_clock:
        switches = [(float(rows[0]["start_s"]), rows) for _, rows in switches]
    paces = np.ones(len(flown)) if rng is None else rng.choice([0.7, 1, rng.uniform(0.7, 1)], len(flown))

    radio, height = scenario["radio"], scenario["uav"]["altitude_m"]
    users = {user["name"]: (user["x_m"], user["y_m"]) for user in scenario["users"]}
    noise_w_per_mhz = 10 ** (radio["noise_dbm_per_hz"] / 10) * 1e3
    ticks = []  # Mbit that each flow could move up and down
    for (start_s, rows), end_s in zip(switches, [*(s for s, _ in switches[1:]), track.time_s[-1]], strict=True):
        count = int(np.clip((end_s - start_s) * 5, 2, 200))
        moments = start_s + (np.arange(count) + 0.5) / count * (end_s - start_s)
        where = np.column_stack([np.interp(moments, track.time_s, axis) for axis in track.path_m.T])
        waypoint = min(np.searchsorted(track.leaves_s, moments[0]), len(flown) - 1)
        seconds = (end_s - start_s) / count / (paces[waypoint] if moments[0] < track.arrives_s[waypoint] else 1)
        mbit = np.zeros((count, 2, len(scenario["flows"])))
        for row in rows:
            flow, down = int(row["flow"]), int(row["direction"] == "down")
            squared = height**2 + ((where - users[scenario["flows"][flow]["to" if down else "from"]]) ** 2).sum(axis=1)
            mhz = float(row["bandwidth_share"]) * radio["bandwidth_mhz"]
            received_w = float(row["power_w"]) * 10 ** (radio["gain_at_1m_db"] / 10) / squared
            mbit[:, down, flow] = seconds * mhz * np.log2(1 + received_w / (noise_w_per_mhz * mhz))
        ticks.extend(mbit)

    buffer, relayed = np.zeros((2, len(scenario["flows"])))
    for up, down in ticks:
        sent = np.minimum(buffer + up, down)
        buffer, relayed = buffer + up - sent, relayed + sent
    shares, totals = [], np.sum(ticks, axis=0)
    for flow, (up, down), through in zip(scenario["flows"], totals.T, relayed, strict=True):
        if scenario["operation"] == "periodic":  # a loop's buffer carries over from lap to lap
            through = min(up, down)
        mbit = up if flow["to"] == "uav" else down if flow["from"] == "uav" else through
        shares.append(mbit / (flow.get("data_mbit") or flow["rate_mbps"] * track.time_s[-1]))
    return np.array(shares)
