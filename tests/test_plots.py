"""The pictures. Overlap is judged by Matplotlib's exact geometry, which the label placer does not use."""

import io
import warnings
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from helpers import make
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image, ImageSequence

from uavlib import Flow, Model, Plan, Radio, Scenario, User
from uavlib.plots import animate, plot_path, plot_plan, plot_users
from uavlib.plots.series import hovers


def flight(scenario, stops, **details):
    """Fly at top speed through (x, y, seconds to wait), sharing the band evenly."""
    path = np.repeat([stop[:2] for stop in stops], 2, axis=0).astype(float)
    steps = np.hypot(*np.diff(path, axis=0).T) / scenario.uav.max_speed_mps
    steps[::2] = [stop[2] for stop in stops]
    radio = np.full((len(scenario.flows), len(steps)), 1 / len(scenario.flows))
    return Plan(scenario, np.append(0, steps.cumsum()), *path.T, radio, radio / 100, "given", "", 0.0, details)


def random_plan(seed, count=6, names=None):
    rng = np.random.default_rng(seed)
    points, names = rng.uniform(0, 5000, (count, 2)), names or [f"s{i}" for i in range(count)]
    users = tuple(User(name, *point) for name, point in zip(names, points, strict=True))
    scenario = Scenario("one-time", users, tuple(Flow(name, "uav", 100) for name in names))
    stops = [(*point + rng.normal(0, 60, 2), rng.choice([0.1, 20])) for point in points]
    return flight(scenario, stops, initial_path_m=rng.uniform(0, 5000, (4, 2)).tolist(), initial_radius_m=300)


def panel(plan):
    return plot_path(plan, Figure(figsize=(3.7, 3.7), layout="constrained").subplots())


def shown(ax):
    return [text for text in ax.texts if text.get_text() and text.get_visible()]


def clashes(ax, renderer):
    boxes = {text: text.get_window_extent(renderer) for text in shown(ax)}
    found = [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]
    marks = [(point, 45**0.5) for dots in ax.collections for point in dots.get_offsets()]
    marks += [(line.get_xydata()[0], line.get_markersize()) for line in ax.lines if line.get_marker() != "None"]
    solid = [ax.get_legend().get_window_extent(renderer)] if ax.get_legend() else []
    for point, size_pt in marks:
        solid.append(Bbox([ax.transData.transform(point)] * 2).padded(size_pt / 2 * ax.figure.dpi / 72))
    for text, box in boxes.items():
        paths = [ax.transData.transform_path(line.get_path()) for line in ax.lines]
        found += [(text, "line") for path in paths if path.intersects_bbox(box, filled=False)]
        found += [(text, "marker or legend") for other in solid if box.overlaps(other)]
        found += [(text, "edge")] * (not (ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)))
    return found


def saved(figure, kind="png", **options):
    file = io.BytesIO()
    figure.savefig(file, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None, **options)
    return file.getvalue()


def clashes_when_saved(ax, kind, **options):
    drawings = []
    watcher = ax.figure.canvas.mpl_connect("draw_event", lambda event: drawings.append(clashes(ax, event.renderer)))
    saved(ax.figure, kind, **options)
    ax.figure.canvas.mpl_disconnect(watcher)
    return drawings[-1]


@pytest.mark.parametrize("seed", range(12))
def test_labels_keep_clear_of_what_the_caller_adds_and_changes(seed):
    plan, kind = random_plan(seed, 4 + seed % 5), ("png", "pdf")[seed % 2]
    ax = panel(plan)
    assert clashes_when_saved(ax, kind) == []
    ax.plot(*(plan.scenario.positions_m + 150).T)
    ax.axhline(2500)
    ax.legend(fontsize=6)
    ax.set(aspect="auto", xlim=(-100, 5100), ylim=(-100, 5100))
    ax.figure.set_size_inches(5, 3.5)
    assert clashes_when_saved(ax, kind, dpi=150, bbox_inches="tight") == []
    assert {text.get_text().split()[0] for text in shown(ax)} >= {user.name for user in plan.scenario.users}


def test_a_label_with_no_room_is_left_out_until_there_is_some():
    ax = panel(random_plan(0, 24))
    ax.figure.set_size_inches(1.8, 1.8)
    assert clashes_when_saved(ax, "png") == [] and 0 < len(shown(ax)) < 24
    ax.figure.set_size_inches(8, 8)
    assert clashes_when_saved(ax, "png") == [] and len(shown(ax)) == 24


def test_a_close_view_labels_only_what_is_in_it():
    ax = plot_users(make([(0, 0), (4000, 0)], [("a", "b", 1)]), Figure().subplots())
    ax.plot([-1e9, 1e9, np.nan, 0], [0, 0, 0, 0])
    ax.set(aspect="auto", xlim=(-1, 1), ylim=(-1, 1))
    ax.figure.draw_without_rendering()
    inside = [text for text in shown(ax) if ax.bbox.contains(*text.get_window_extent().min)]
    assert [text.get_text() for text in inside] == ["a"]


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_the_same_plan_gives_the_same_bytes(kind):
    assert saved(panel(random_plan(1)).figure, kind) == saved(panel(random_plan(1)).figure, kind)


def test_hovers_at_one_user_are_added_up():
    scenario = make([(0, 0), (4000, 0)], [("a", "uav", 1), ("b", "uav", 1)])
    plan = flight(scenario, [(0, 0, 10), (2000, 900, 7), (4000, 0, 0.4), (150, 0, 5)])
    assert np.array(hovers(plan), dtype=float) == pytest.approx(
        np.array([(0, 0, 15, 0), (2000, 900, 7, np.nan)]), nan_ok=True
    )
    ax = plot_users(scenario, panel(plan))  # a second plot on the same axes names nobody twice
    assert [text.get_text() for text in shown(ax)] == ["a (15 s)", "b", "(7 s)"]


def test_many_sites_get_a_row_each_and_one_total():
    plan = random_plan(2, 150)
    figure = plot_plan(plan)
    figure.draw_without_rendering()
    map_, allocation, buffers = figure.axes
    assert not shown(map_) and len(allocation.collections[0].get_array()) == len(plan.bandwidth_share)
    (total,) = buffers.lines
    assert total.get_ydata()[-1] == pytest.approx(100 * np.minimum(plan.check().delivered, 1).sum(), rel=1e-3)


def test_names_stay_text():
    figure = plot_plan(random_plan(3, 3, ["$x^$", "_<b>", "two\nlines"]))
    figure.draw_without_rendering()
    assert [text.get_text().split(" (")[0] for text in shown(figure.axes[0])[:3]] == ["$x^$", "_<b>", "two lines"]


@pytest.mark.skipif(not any("CJK" in path for path in font_manager.findSystemFonts()), reason="no Chinese font")
@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_chinese_names_find_a_font(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each letter that it cannot draw
        saved(plot_plan(random_plan(4, 3, ["北京水站", "東京タワー", "서울"])), kind)


def test_a_radios_range_is_drawn_about_each_user_that_it_serves():
    scenario = make([(0, 0), (900, 0), (0, 900)], [("a", "b", 1)])
    assert not plot_users(scenario, Figure().subplots()).patches
    radio = Radio(access="tdma", rate_mbps_by_distance=[(0, 9), (200, 0), (999, 0)])
    circles = plot_users(replace(scenario, radio=radio), Figure().subplots()).patches
    assert [(*circle.center, circle.radius) for circle in circles] == [(0, 0, 200), (900, 0, 200)]


def test_a_plan_for_least_energy_counts_and_magnifies_its_loop_but_not_its_cruise():
    # 3 km at 18 m/s, and then five laps of 25 m radius at 10 m/s.
    points = np.append(-3000, 25 * np.exp(2j * np.pi * np.arange(81) / 16))
    seconds = abs(np.diff(points)) / np.append(18, np.full(80, 10))
    scenario, radio = make([(-3000, 0), (0, 0)], [("b", "uav", 1)]), np.ones((1, 81))
    plan = Plan(scenario, np.append(0, seconds.cumsum()), points.real, points.imag, radio, radio / 100)
    plan = replace(plan, objective="energy", lower_bound_wh=2.5)
    assert [(stop.user, stop.seconds) for stop in hovers(plan)] == [(1, pytest.approx(seconds[1:].sum()))]
    ax = plot_plan(plan).axes[0]
    assert ax.get_title().startswith(f"Least energy: {plan.energy_wh():.2f} Wh") and "2.50 Wh" in ax.get_title()
    [view] = ax.child_axes
    assert -60 < view.get_xlim()[0] < -25 and 25 < view.get_xlim()[1] < 60


def test_a_slow_path_of_ones_own_hovers_only_where_it_stands_and_shows_its_share():
    scenario, radio = make([(0, 0), (900, 0)], [("b", "uav", 1e6)]), np.ones((1, 3))
    plan = Plan(scenario, [0, 10, 110, 117], [0, 400, 900, 900], [0] * 4, radio, radio / 100, "along")
    assert [(stop.user, stop.seconds) for stop in hovers(plan)] == [(1, 7)]
    assert plot_plan(plan).axes[0].get_title().endswith(f"{plan.check().delivered[0]:.1%}")


def frames_of(gif):
    return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(Image.open(io.BytesIO(gif)))]


def test_the_animation_fills_its_bars_and_follows_moving_users(tmp_path):
    class Walking(Model):
        def user_positions_m(self, time_s):
            return self.scenario.positions_m[:, None] + np.outer(time_s, [20, 0])

    scenario = make([(0, 0), (0, 900)], [("a", "uav", 300)])
    plan = flight(scenario, [(0, 300, 10)])
    still = frames_of(animate(plan, tmp_path / "flight.gif", frames=5).data)
    assert len(frames_of((tmp_path / "flight.gif").read_bytes())) == len(still) == 5
    bars = [(abs(frame[:, 430:] - [0, 114, 178]).sum(axis=2) < 30).sum() for frame in still]
    assert bars[0] == 0 < bars[1] < bars[3] < bars[4] and bars[2] == pytest.approx(2 * bars[1], rel=0.05)
    walking, on_the_map = frames_of(animate(replace(plan, model=Walking(scenario)), frames=5).data), np.s_[40:, :400]
    changed = [(abs(each[-1] - each[0])[on_the_map].max(axis=2) > 60).sum() for each in (still, walking)]
    assert changed[0] == 0 and changed[1] > 100
