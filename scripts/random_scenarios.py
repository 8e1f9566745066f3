"""Seeded random scenarios that stress the planner, for the benchmarks and the property tests."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from uavlib import CircleZone, Flow, LineOfSight, PolygonZone, Radio, Scenario, Uav, User, over_ground
from uavlib.channel import links_of, rate_mbps
from uavlib.paper.simulation import paper_scenario, random_layout
from uavlib.scenario import DEMAND_KEY, Zone
from uavlib.scenario.radio import GROUNDS
from uavplan import load_scenario


def random_scenario(seed: int, extensions: bool = False, most_users: int = 12) -> Scenario:
    """1 to 12 users in all modes, over 100 m to 20 km, with demands over three decades.

    The users are spread, clustered, collinear or coincident. ``extensions`` adds users with several flows, a
    fixed start and end, and the other kinds of access.
    """
    rng = np.random.default_rng([seed, extensions])
    count, side = int(rng.integers(1, most_users + 1)), 100 * 200 ** rng.random()
    points, shape = (
        rng.uniform(0, side, (count, 2)),
        rng.choice(["spread", "clustered", "collinear", "coincident"]),
    )
    if shape == "collinear":
        points = points[:, :1] * [0.8, 0.6]
    elif shape != "spread":
        points = points[rng.integers(0, (count + 1) // 2, count)]
        points += rng.normal(0, side / 40, points.shape) * (shape == "clustered")
    users = [User(f"u{i}", x, y, 0.01 * 10 ** rng.uniform(-0.5, 0.5)) for i, (x, y) in enumerate(points)]
    names, ends = [user.name for user in users], []
    for _ in range(rng.integers(0, 4) * extensions):
        ends.append(tuple(rng.choice([*names, "uav"], 2, replace=False).tolist()))
    while names:
        mode = rng.integers(0, 3 if len(names) > 1 else 2)
        ends.append((names.pop() if mode != 0 else "uav", names.pop() if mode != 1 else "uav"))

    periodic, radio = rng.random() < 0.5, Radio()
    start, end = (tuple(rng.uniform(0, side, 2)) if extensions and rng.random() < 0.4 else None for _ in "se")
    uav = Uav(rng.uniform(20, 300), rng.uniform(10, 50), 0.01, start, None if periodic else end)
    if extensions:
        radio = Radio(access=str(rng.choice(["dynamic", "tdma", "fixed"])))
    demands = 10 ** (rng.uniform(0.5, 3.5) + rng.uniform(-0.5, 0.5, len(ends)))
    once = Scenario("one-time", tuple(users), tuple(map(Flow, *zip(*ends, strict=True), demands)), radio, uav)
    if not periodic:
        return once
    # Rates run from a thousandth of what serving each user from overhead gives to a little more than all of it.
    links = links_of(once)
    load = 1.1 * 10 ** (-3 * rng.random() ** 3)
    rates = demands * load / (links.demand / rate_mbps(once, 1, links.power_w, 0)).sum()
    flows = tuple(Flow(a, b, rate_mbps=rate) for (a, b), rate in zip(ends, rates, strict=True))
    return Scenario("periodic", once.users, flows, radio, uav)


def with_random_zones(scenario: Scenario, seed: int) -> Scenario:
    """Add 1 to 5 circles, star-shaped polygons and thin walls, which may overlap and may cover users.

    Each lies between two users, or ends. One that would cover a fixed end is left out. One scenario in three also
    gets a permitted circle or star, which holds the fixed ends but may leave users outside.
    """
    rng = np.random.default_rng([seed, 2])
    ends = np.reshape([end for end in (scenario.uav.start, scenario.uav.end) if end], (-1, 2))
    points = np.vstack([scenario.positions_m, ends]) @ [1, 1j]
    side = max(np.ptp(points.real), np.ptp(points.imag), 100)
    zones: list[Zone] = []
    for _ in range(rng.integers(1, 6)):
        a, b = rng.choice(points, 2)
        centre = a + rng.random() * (b - a) + side * 0.03 * complex(*rng.normal(size=2))
        size, kind = side * rng.uniform(0.03, 0.25), rng.choice(["circle", "star", "wall"])
        if kind == "circle":
            zones.append(CircleZone(centre.real, centre.imag, size))
            continue
        count = rng.integers(4, 12)
        star = rng.uniform(0.3, 1.3, count) * np.exp(2j * np.pi * (np.arange(count) + 0.8 * rng.random(count)) / count)
        shape = star if kind == "star" else np.array([-2 - 0.03j, 2 - 0.03j, 2 + 0.03j, -2 + 0.03j])
        corners = centre + size * shape * np.exp(2j * np.pi * rng.random())
        zones.append(PolygonZone(tuple(zip(corners.real, corners.imag, strict=True))))
    scenario = replace(scenario, no_fly=tuple(zone for zone in zones if (zone.distance_m(ends) > 0).all()))
    if rng.random() > 1 / 3:
        return scenario
    middle, count = points.mean(), rng.integers(5, 12)
    corners = middle + side * rng.uniform(0.3, 1.0, count) * np.exp(2j * np.pi * np.arange(count) / count)
    circle = CircleZone(middle.real, middle.imag, side * rng.uniform(0.3, 0.8))
    area = circle if rng.random() < 0.5 else PolygonZone(tuple(zip(corners.real, corners.imag, strict=True)))
    return replace(scenario, keep_in=area) if (area.distance_m(ends) < 0).all() else scenario


TABLES = ("gain table", "gain steps", "gain survey", "rate table", "rate steps", "rate survey", "flat rate")
CHANNELS = ("exponent", "sight", "ground", *TABLES)


def with_random_channel(scenario: Scenario, seed: int, kind: str | None = None) -> Scenario:
    """Give the scenario one of ``CHANNELS``. Its demands take as long from overhead as they did in free space.

    A table reaches from a thirtieth of the field to twice the field. Those with steps also have level stretches,
    and a survey has many uneven rows.
    """
    rng = np.random.default_rng([seed, 3])
    kind = kind or str(rng.choice(CHANNELS))
    radio = replace(scenario.radio, snr_gap_db=rng.choice([0, rng.uniform(0, 9)]))
    if kind == "exponent":
        radio = replace(radio, path_loss_exponent=rng.uniform(1.6, 3.5), gain_at_1m_db=-40)
    elif kind == "sight":
        sight = LineOfSight(rng.uniform(4, 28), rng.uniform(0.08, 0.7), 10 ** rng.uniform(-2.5, -0.3))
        radio = replace(radio, line_of_sight=sight, path_loss_exponent=rng.uniform(2, 2.4))
    elif kind == "ground":
        radio = over_ground(replace(scenario, radio=radio), str(rng.choice(list(GROUNDS)))).radio
    else:
        reach_m = max(np.ptp(scenario.positions_m, axis=0).max(), 100) * 2 / 60 ** rng.random()
        rows = int(rng.integers(10, 80) if kind.endswith("survey") else rng.integers(2, 7))
        distance_m = np.append(0, np.sort(rng.uniform(0.1, 1, rows - 1))) * reach_m
        fall = np.append(0, np.sort(rng.random(rows - 1))) * (kind != "flat rate")
        if kind.endswith("steps"):  # half of them upright, and the others a few centimetres wide
            after_m = np.append(distance_m[1:], distance_m[-1] + 1)
            distance_m = np.column_stack([distance_m, after_m - rng.choice([0, 1e-4]) * (after_m - distance_m)]).ravel()
            fall = fall.repeat(2)
        if kind.startswith("gain"):
            radio = replace(radio, gain_db_by_distance=tuple(zip(distance_m, -84 - 45 * fall, strict=True)))
        else:
            rates = rng.uniform(1, 100) * np.maximum(1 - 1.2 * fall, 0)
            radio = replace(radio, access="tdma", rate_mbps_by_distance=tuple(zip(distance_m, rates, strict=True)))
    changed, links = replace(scenario, radio=radio), links_of(scenario)
    scale = float((rate_mbps(changed, 1, links.power_w, 0) / rate_mbps(scenario, 1, links.power_w, 0)).mean())
    key = DEMAND_KEY[scenario.operation]
    return replace(changed, flows=tuple(Flow(f.source, f.target, **{key: f.demand * scale}) for f in scenario.flows))


def benchmark_scenarios(folder: Path | None) -> dict[str, Scenario]:
    """Those in a folder, by name; or else the paper's four settings on the first three layouts of the stored study."""
    if folder is None:
        settings = (("periodic", 2), ("periodic", 5.5), ("one-time", 300), ("one-time", 1000))
        return {
            f"{operation}-{demand}-layout-{layout}": paper_scenario(operation, demand, random_layout(1, layout))
            for operation, demand in settings
            for layout in range(3)
        }
    if not (paths := sorted(folder.glob("*.toml"))):
        raise SystemExit(f"{folder} holds no .toml scenario")
    return {path.stem: load_scenario(path) for path in paths}
