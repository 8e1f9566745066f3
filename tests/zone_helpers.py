"""Zones for tests, and a referee for them that shares no code with uavlib."""

import numpy as np
from matplotlib.path import Path

from uavlib import CircleZone, PolygonZone


def box(x0, y0, x1, y1):
    return PolygonZone(((x0, y0), (x1, y0), (x1, y1), (x0, y1)))


def samples(path_m, step_m):
    path = np.asarray(path_m) @ [1, 1j]
    legs = zip(path[:-1], path[1:], strict=True)
    return np.concatenate([path, *(np.linspace(a, b, 2 + int(abs(b - a) / step_m)) for a, b in legs)])


def least_distance_m(zones, path_m, step_m=0.5):
    """From closely spaced points of a path to the nearest zone; negative inside."""
    points, least = samples(path_m, step_m), np.inf
    for zone in zones:
        if isinstance(zone, CircleZone):
            least = min(least, abs(points - complex(zone.x_m, zone.y_m)).min() - zone.radius_m)
            continue
        corners, apart = [complex(*corner) for corner in zone.corners_m], np.inf
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
            turned = (points - a) / (b - a)  # the edge now runs from 0 to 1
            apart = np.minimum(apart, abs(turned - turned.real.clip(0, 1)) * abs(b - a))
        inside = Path(zone.corners_m).contains_points(np.column_stack([points.real, points.imag]))
        least = min(least, np.where(inside, -apart, apart).min())
    return least
