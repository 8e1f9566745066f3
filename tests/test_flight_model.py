"""``fly`` against closed forms, and against the limits that it is given."""

import math

import numpy as np
import pytest

from uavlib import InputError
from uavplan import PX4, ArduCopter, fly

BOTH = pytest.mark.parametrize("autopilot", [ArduCopter(), PX4()], ids=lambda autopilot: autopilot.name)


def straight_s(length_m, speed_mps, autopilot, legs=1):
    points = np.linspace((0, 0), (0.6 * length_m, 0.8 * length_m), legs + 1)
    return fly(points, np.zeros(legs + 1), speed_mps, autopilot).duration_s


@pytest.mark.parametrize(("speed", "acceleration", "jerk"), [(12, 2.5, 1), (20, 2.5, 1), (15, 4, 5), (30, 1, 0.5)])
def test_a_long_leg_on_arducopter_takes_the_s_curves_time(speed, acceleration, jerk):
    expected_s = 3000 / speed + speed / acceleration + acceleration / jerk + 0.2  # 0.2 s for the jerk to build up
    autopilot = ArduCopter(acceleration_mps2=acceleration, jerk_mps3=jerk)
    assert straight_s(3000, speed, autopilot) == pytest.approx(expected_s)


def test_short_legs_on_arducopter_are_limited_by_jerk_and_overlap_by_half():
    assert straight_s(20, 12, "arducopter") == pytest.approx(4 * (20 / 2) ** (1 / 3), abs=0.3)
    assert straight_s(200, 12, "arducopter", legs=10) == pytest.approx(5.5 * straight_s(20, 12, "arducopter"), rel=1e-3)


def test_px4_caps_the_speed_and_arducopter_does_not():
    for autopilot, flown_mps in (("px4", 12), (PX4(max_speed_mps=18), 18), ("arducopter", 25)):
        assert straight_s(4000, 25, autopilot) - straight_s(3000, 25, autopilot) == pytest.approx(1000 / flown_mps)


def test_px4_takes_a_corner_at_the_speed_of_the_inscribed_circle():
    turn = math.radians(10)
    track = fly([(-500, 0), (0, 0), (500 * math.cos(turn), 500 * math.sin(turn))], [0, 0, 0], 12, "px4")
    around_m = track.position_m(track.arrives_s[1] + np.array([-0.05, 0.05]))
    assert math.dist(*around_m) / 0.1 == pytest.approx(math.sqrt(1.5 * 2 / math.tan(turn / 2)), rel=0.03)


@BOTH
def test_well_spaced_waypoints_on_a_line_cost_nothing(autopilot):
    assert straight_s(1000, 12, autopilot, legs=5) == pytest.approx(straight_s(1000, 12, autopilot), abs=0.2)


@pytest.mark.parametrize(("autopilot", "short_m"), [("arducopter", 0), ("px4", 2)])
def test_a_hold_starts_at_rest_on_arducopter_and_at_the_radius_on_px4(autopilot, short_m):
    track = fly([(0, 0), (300, 0), (300, 300)], [4, 30, 0], 12, autopilot)
    assert track.leaves_s - track.arrives_s == pytest.approx([4, 30, 0])
    begins, ends = track.position_m(np.array([track.arrives_s[1], track.leaves_s[1]]))
    assert begins == pytest.approx((300 - short_m, 0), abs=0.15) and ends == pytest.approx((300, 0), abs=0.02)


@BOTH
@pytest.mark.parametrize("seed", range(12))
def test_any_route_is_flown_within_the_limits(autopilot, seed):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(12, 2)) * rng.choice([0, 0.5, 5, 40, 400], (12, 1))
    points, holds_s, speed = steps.cumsum(axis=0), rng.choice([0, 0, 0, 1, 9], 12), rng.choice([0.3, 5, 12])
    track = fly(points, holds_s, speed, autopilot)
    seconds = np.diff(track.time_s)
    assert track.time_s[0] == 0 and seconds.min() > 0 and track.duration_s == track.leaves_s[-1]
    assert track.path_m[0] == pytest.approx(points[0])
    assert np.hypot(*(track.position_m(track.arrives_s) - points).T).max() <= autopilot.radius_m + 0.05
    assert (np.hypot(*np.diff(track.path_m, axis=0).T) <= speed * seconds * 1.01 + 1e-6).all()
    every_second = track.position_m(np.arange(0, track.duration_s))
    assert np.hypot(*np.diff(every_second, 2, axis=0).T).max() <= 2 * autopilot.acceleration_mps2


@BOTH
def test_one_waypoint_is_its_hold(autopilot):
    assert [fly([(3, 4)], [hold_s], 12, autopilot).duration_s for hold_s in (0, 1e6)] == [0, 1e6]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], [], 12), "waypoints_m"),
        (([(0, 0, 5)], [0], 12), "pairs"),
        (([(0, math.nan)], [0], 12), "finite"),
        (([(0, 0), (1,)], [0, 0], 12), "array of numbers"),
        (([(0, 0), (9, 0)], [0], 12), "each of the 2"),
        (([(0, 0), (9, 0)], [0, -1], 12), r"holds_s\[1\]"),
        (([(0, 0)], [0], 0), "speed_mps"),
        (([(0, 0)], [0], 12, "dji"), "'arducopter', 'px4'"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fly(*arguments)


def test_a_bad_parameter_is_named():
    with pytest.raises(InputError, match="PX4 jerk_mps3 must be positive"):
        PX4(jerk_mps3=0)
