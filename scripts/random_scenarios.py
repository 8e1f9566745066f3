"""Seeded random scenarios that stress the planner, for the benchmarks and the property tests."""

import numpy as np

from uavlib import Flow, Radio, Scenario, Uav, User
from uavlib.channel import links_of, rate_mbps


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
