"""Labels that keep clear of everything else on a map.

They are placed anew each time the figure is drawn, so they also avoid what the caller adds later, and follow any
change of limits or size. textalloc and adjustText cannot do that: each places once, and draws the figure to do so.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from .fonts import plain_text
from .obstacles import Obstacles

# All lengths are in points.
CLEARANCE = 1.5  # kept free about a label
BESIDE = 11  # a label farther than this from its point is joined to it by a thin line
REACHES = (30, 120)  # look near the point first, which is quick and nearly always enough
# A place costs its distance from the point, and this much more if it
ON_AN_EDGE = 5  # covers the edge of a filled shape,
MISLEADING = 15  # or is about as near to another label's point.


class Label(Annotation):
    """Text about a point. It is left out of a drawing that has no room for it."""

    def __init__(self, name: str, point: tuple[float, float]) -> None:
        style: dict[str, Any] = {"fontsize": 9, "ha": "center", "va": "center", "in_layout": False, "zorder": 3.5}
        super().__init__("", point, (0, 0), textcoords="offset points", **style)
        self.name, self.has_room = name, True

    def get_visible(self) -> bool:
        return self.has_room and super().get_visible()


def add_label(ax: Axes, point: tuple[float, float], name: str, note: str = "") -> None:
    """Label a point "name (note)". A point that two plots on the same axes name gets one label."""
    if not any(isinstance(artist, _Placer) for artist in ax.artists):
        ax.add_artist(_Placer())
    label = next((old for old in _labels(ax) if (old.name, old.xy) == (name, point)), None)
    if label is None:
        label = Label(name, point)
        ax.add_artist(label)
    elif not note:
        return
    label.set(**plain_text(f"{name} ({note})".strip() if note else name))


def _labels(ax: Axes) -> list[Label]:
    return [text for text in ax.texts if isinstance(text, Label)]


class _Placer(Artist):
    """Is drawn just before the labels, when the layout is final, and moves each to the best free place."""

    zorder = 3.4

    def __init__(self) -> None:
        super().__init__()
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        assert isinstance(ax, Axes)
        labels = _labels(ax)
        for label in labels:  # hidden for now, so that a legend picks its corner without regard to them
            label.has_room = False
        obstacles = Obstacles(ax, renderer)
        to_points = ax.transData + obstacles.from_pixels
        points = to_points.transform(np.reshape([label.xy for label in labels], (-1, 2)))
        boxes: list[Bbox] = []
        for label, point in zip(labels, points, strict=True):
            label.has_room = True
            if not (label.get_visible() and ax.bbox.contains(*ax.transData.transform(label.xy))):
                continue
            size = np.array(label.get_window_extent(renderer).transformed(obstacles.from_pixels).size)
            others = points[np.hypot(*(points - point).T) > 1]
            place = _best_place(obstacles, np.ceil(size + 2 * CLEARANCE).astype(int), point, others, boxes)
            if place is None:
                label.has_room = False
                continue
            box, leader = place
            label.xyann = tuple(box.get_points().mean(axis=0) - point)
            boxes.append(box)
            obstacles.take_box(box)
            if leader is not None:
                obstacles.take_line(leader, 0)
                x, y = np.transpose(leader.vertices)
                Line2D(x, y, lw=0.5, color="0.35", transform=obstacles.from_pixels.inverted()).draw(renderer)
        self.stale = False


def _best_place(
    obstacles: Obstacles, size: np.ndarray, point: np.ndarray, others: np.ndarray, boxes: list[Bbox]
) -> tuple[Bbox, Path | None] | None:
    """The cheapest free box of this size, and the line to it if it needs one. That line crosses none of ``boxes``."""
    for reach in REACHES:
        low = np.maximum(point - size - reach, 0).astype(int)
        high = (point + size + reach).astype(int)
        window = np.s_[low[0] : high[0], low[1] : high[1]]
        free = ~_covers(obstacles.taken[window], size)
        corners = low + np.argwhere(free)
        distance = _distance(corners, size, point)
        misleading = np.zeros(len(corners), dtype=bool)
        for other in others:
            misleading |= _distance(corners, size, other) < distance + 3
        off_centre = np.hypot(*(corners + size / 2 - point - (1, 2)).T)  # breaks ties, towards the upper right
        cost = distance + 0.2 * off_centre + MISLEADING * misleading
        cost += ON_AN_EDGE * _covers(obstacles.edges[window], size)[free]
        for index in np.argsort(cost, kind="stable")[:2000]:
            box = Bbox([corners[index], corners[index] + size])
            if distance[index] <= BESIDE and not misleading[index]:
                return box, None
            leader = Path([point, np.clip(point, box.min, box.max)])
            if not any(leader.intersects_bbox(other, filled=False) for other in boxes):
                return box, leader
    return None


def _covers(cells: np.ndarray, size: np.ndarray) -> np.ndarray:
    """For each lower left corner at which a box of this size fits, whether the box covers a marked cell."""
    width, height = size
    total = np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))  # a summed-area table
    return total[width:, height:] - total[:-width, height:] - total[width:, :-height] + total[:-width, :-height] > 0


def _distance(corners: np.ndarray, size: np.ndarray, point: np.ndarray) -> np.ndarray:
    """From a point to the nearest part of each box."""
    return np.hypot(*(np.clip(point, corners, corners + size) - point).T)
