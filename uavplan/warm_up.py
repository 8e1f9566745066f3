"""Compile now what the first plan would otherwise wait for: ``python -m uavplan.warm_up``."""

from dataclasses import replace

import numpy as np

from uavlib.channel import over_ground
from uavlib.scenario import UAV, CircleZone, Flow, Scenario, User

from .planner.joint.fixed_path import allocate_along
from .planner.solve import solve


def warm_up() -> None:
    """Call every kernel that ``solve`` and ``export`` can need. That takes a second or two once they are cached."""
    # Few users with much data: exact routes, and every bound.
    plan = solve(_square_field(2, data_mbit=3000))
    allocate_along(plan.scenario, plan.time_s, plan.path_m)
    # Many users with little data: annealed routes, and the bound on length that needs no visiting order.
    solve(_square_field(4, data_mbit=30))
    # A channel other than free space.
    solve(over_ground(plan.scenario, "urban"))
    # A no-fly zone: the ways around it.
    solve(replace(plan.scenario, no_fly=(CircleZone(0, 0, 100),)))


def _square_field(side: int, data_mbit: float) -> Scenario:
    users = tuple(User(f"{i},{j}", 1000.0 * i, 1000.0 * j) for i, j in np.ndindex(side, side))
    return Scenario("one-time", users, tuple(Flow(user.name, UAV, data_mbit) for user in users))


if __name__ == "__main__":
    warm_up()
