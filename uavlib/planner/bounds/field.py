"""A scenario as the bounds see it: in natural units."""

import math
from typing import NamedTuple

import numpy as np

from ...channel import Natural, links_of, natural
from ...scenario import Scenario


class Field(NamedTuple):
    """Links are sorted by sender. ``points`` holds their users, and then the fixed start and end, if any."""

    points: np.ndarray
    gain: np.ndarray  # SNR from overhead
    demand: np.ndarray
    sender: np.ndarray
    start: int  # index into points, or -1
    end: int
    periodic: bool
    tdma: bool


def field_of(scenario: Scenario) -> tuple[Field, np.ndarray, Natural]:
    """Return the field, the scenario's link in each of its rows, and the units."""
    links, uav, units = links_of(scenario), scenario.uav, natural(scenario)
    rows = np.argsort(links.sender, kind="stable")
    start, end = (uav.start or uav.end, None) if scenario.periodic else (uav.start, uav.end)
    points = np.vstack([links.position_m[rows], *filter(None, (start, end))])
    field = Field(
        points=units.place(points),
        gain=units.gain[rows],
        demand=units.demand[rows],
        sender=links.sender[rows],
        start=len(links) if start else -1,
        end=len(points) - 1 if end else -1,
        periodic=scenario.periodic,
        tdma=scenario.radio.access == "tdma",
    )
    return field, rows, units


def ladder(field: Field, growth: float) -> np.ndarray:
    """Rising distances from 0 to beyond the field's diagonal, each step ``growth`` of the slant range or so."""
    diagonal = float(np.hypot(*np.ptp(field.points, axis=0)))
    base = min(1.0, max(diagonal, 1e-6))
    steps = math.ceil(math.log1p(diagonal / base) / growth) + 1
    return base * np.expm1(growth * np.arange(steps + 1))


def box_distances(users: np.ndarray, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
    """The least distance from each user to each box, shape (users, boxes)."""
    x, y = (np.maximum(0, np.abs(users[:, k, None] - centres[:, k]) - half[k]) for k in (0, 1))
    return np.sqrt(x * x + y * y)


def spread_order(field: Field) -> np.ndarray:
    """The points, a fixed start and end first, each next one the farthest from those before it."""
    z, fixed = field.points @ [1, 1j], [i for i in (field.start, field.end) if i >= 0]
    order, apart = fixed or [int(np.abs(z).argmax())], np.abs(z[:, None] - z)
    np.fill_diagonal(apart, -1)
    nearest = apart[order].min(axis=0)
    while len(order) < len(z):
        order.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, apart[order[-1]])
    return np.array(order)
