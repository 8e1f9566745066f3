"""Every channel but free space, as one kind of table: how the gain falls with distance.

The gain G is 1 overhead. A table of rates becomes the gain at which Shannon's formula would give those rates.
Each row holds a squared distance d (see ``rate.py``), and the four coefficients of G as a cubic in the excess over it.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from uavlib.channel import measured_mbps, path_loss
from uavlib.plan.check import corners_m
from uavlib.scenario import Radio

FREE_SPACE = np.empty((0, 5))
FARTHEST_M = 2e6  # beyond the widest field. The gain stays level from here on.
SILENT = 1e-30  # the gain out of range, since the planner divides by it
TOP_EFFICIENCY = 5.0  # what a table's best rate stands for. Any value gives the same problem; this one is typical.
SMOOTH_STEP, FINE_STEP = 0.06, 0.001  # between rows: in units near the user, and as a share of the distance far away
FADE, FADE_POINTS = 0.02, 16  # the width over which a corner is rounded, measured likewise, and the rows in it


def relative_gain(radio: Radio, altitude_m: float, ground_m: ArrayLike) -> np.ndarray:
    """G, exactly."""
    if radio.rate_mbps_by_distance:
        efficiency = TOP_EFFICIENCY * measured_mbps(radio, ground_m) / measured_mbps(radio, 0)
        return np.expm1(efficiency) / math.expm1(TOP_EFFICIENCY)
    return path_loss(radio, altitude_m, 0) / path_loss(radio, altitude_m, ground_m)


@lru_cache(maxsize=16)
def length_unit_m(radio: Radio, altitude_m: float) -> float:
    """The distance along the ground within which the gain stays above a half. In free space, that is the altitude."""
    if not radio.beyond_paper:
        return altitude_m
    ground_m = np.geomspace(1e-6, FARTHEST_M, 600)
    strong = relative_gain(radio, altitude_m, ground_m) > 0.5
    return altitude_m if strong.all() else float(ground_m[max(int(strong.argmin()) - 1, 0)])


@lru_cache(maxsize=16)
def smooth_curve(radio: Radio, altitude_m: float) -> np.ndarray:
    """G with a slope everywhere, for the descent. A step is spread inwards, over the share FADE of its distance."""
    if not radio.beyond_paper:
        return FREE_SPACE
    unit_m = length_unit_m(radio, altitude_m)
    corners = np.arcsinh(corners_m(radio, altitude_m) / unit_m)
    ground = _even_steps(unit_m, FADE / FADE_POINTS if len(corners) else SMOOTH_STEP)
    gain = np.maximum(relative_gain(radio, altitude_m, ground * unit_m), SILENT)
    if len(corners):
        # Average each gain with those a little farther out. Away from the corners, few rows are enough.
        farther = (np.arange(FADE_POINTS) + 0.5) / FADE_POINTS
        weights = farther * (1 - farther)
        gain = np.convolve(np.pad(gain, (0, FADE_POINTS - 1), "edge"), weights / weights.sum(), "valid")
        place = np.arcsinh(ground)
        rounded = np.searchsorted(corners, place + 1.2 * FADE) > np.searchsorted(corners, place - 0.2 * FADE)
        keep = rounded | (np.arange(len(gain)) % math.ceil(SMOOTH_STEP * FADE_POINTS / FADE) == 0)
        ground, gain = ground[keep], gain[keep]
    return _in_cubics(ground, gain)


@lru_cache(maxsize=16)
def blurred_curve(radio: Radio, altitude_m: float, snr: float, width: float) -> np.ndarray:
    """G with its rate averaged over distances that differ by about the share ``width``. ``snr`` is that overhead.

    On a level stretch of a table, the descent cannot see a better rate beyond the next step. Here it can.
    """
    unit_m, step = length_unit_m(radio, altitude_m), SMOOTH_STEP / 2
    ground = _even_steps(unit_m, step)
    rate = np.log1p(snr * relative_gain(radio, altitude_m, ground * unit_m))
    gain = np.expm1(gaussian_filter1d(rate, width / step, mode="nearest"))
    return _in_cubics(ground, np.maximum(gain / gain[0], SILENT))


def _in_cubics(ground: np.ndarray, gain: np.ndarray) -> np.ndarray:
    squared = 1 + ground**2
    cubics = PchipInterpolator(squared, gain).c[::-1].T  # these never rise between points that do not
    # Another order in memory would be another type to Numba, which would compile the whole planner again.
    return np.ascontiguousarray(np.column_stack([squared, np.vstack([cubics, [gain[-1], 0, 0, 0]])]))


@lru_cache(maxsize=16)
def upper_curve(radio: Radio, altitude_m: float) -> np.ndarray:
    """G in fine steps that are never below it, for the bounds and for a path that is fixed."""
    if not radio.beyond_paper:
        return FREE_SPACE
    unit_m = length_unit_m(radio, altitude_m)
    past_corners = corners_m(radio, altitude_m) * (1 + 1e-6) / unit_m
    ground = np.sort(np.append(_even_steps(unit_m, FINE_STEP), past_corners))
    squared, first = np.unique(1 + ground**2, return_index=True)
    gain = np.maximum(relative_gain(radio, altitude_m, ground[first] * unit_m), SILENT)
    return np.column_stack([squared, gain, np.zeros((len(gain), 3))])


def _even_steps(unit_m: float, step: float) -> np.ndarray:
    return np.sinh(np.arange(0, math.asinh(FARTHEST_M / unit_m) + 2 * step, step))
