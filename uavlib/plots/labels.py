"""Users' names on a map: as plain text, and clear of everything else."""

import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Affine2D, Bbox, Transform

from ..plan.summary import printable

# --- Users' names as Matplotlib text: never read as mathematics, and in a font that has their letters.

_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]+(?: +[\u0590-\u08ff]+)*")


def plain_text(text: str) -> dict[str, Any]:
    """The properties that make a ``Text`` show ``text`` as it is written."""
    text, families = printable(text), list(rcParams["font.family"])
    for letter in sorted(letter for letter in set(text) if not letter.isascii()):
        if not any(_has_letter(family, letter) for family in families):
            families += _family_with(letter)
    # Left-to-right marks keep an Arabic or Hebrew name from turning round the numbers and arrows beside it.
    text = _RIGHT_TO_LEFT.sub("\u200e\\g<0>\u200e", text)
    return {"text": text, "fontfamily": families, "parse_math": False, "usetex": False}


def _has_letter(family: str, letter: str) -> bool:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return font_manager.get_font(path).get_char_index(ord(letter)) != 0


@cache
def _family_with(letter: str) -> list[str]:
    """The first installed family that has the letter, as a list that is empty if none does."""
    return next(([family] for family in _installed_families() if _has_letter(family, letter)), [])


@cache
def _installed_families() -> list[str]:
    """Families with a regular face, sans-serif ones first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, at its first use, and misses any that were installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # not every font file is one that it can draw
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if font.style == "normal" and font.weight in (400, "normal")}
    real = [name for name in names if "lastresort" not in name.lower().replace(" ", "")]  # that one draws boxes
    return sorted(real, key=lambda name: ("Sans" not in name, "Mono" in name, not name.endswith(" SC"), name))


# --- What is already drawn on an axes, as a grid of taken cells, so that a label can look for free room.


class Obstacles:
    """The inside of an axes in cells of one point (1/72 inch), indexed [x, y] from its lower left corner.

    A label may not cover a cell that is ``taken``. It would rather not cover one on the ``edges`` of filled shapes.
    """

    def __init__(self, ax: Axes, renderer: RendererBase) -> None:
        self.from_pixels = Affine2D().translate(-ax.bbox.x0, -ax.bbox.y0).scale(72 / ax.figure.dpi)
        width, height = self.from_pixels.transform(ax.bbox.max)
        self.taken = np.zeros((max(int(width), 1), max(int(height), 1)), dtype=bool)
        self.edges = self.taken.copy()
        for artist in [*ax.get_children(), *ax.figure.legends]:
            if artist.get_visible() and artist is not ax.patch:
                self._add(artist, renderer)

    def take_box(self, box: Bbox) -> None:
        """Mark a box that is given in points."""
        x0, y0 = np.maximum(np.floor(box.min), 0).astype(int)
        x1, y1 = np.maximum(np.ceil(box.max), 0).astype(int)
        self.taken[x0:x1, y0:y1] = True

    def take_line(self, path: Path, width_pt: float) -> None:
        """Mark a line that is given in points."""
        self.taken |= self._cells_under(path, width_pt)

    def _add(self, artist: Artist, renderer: RendererBase) -> None:
        if isinstance(artist, Line2D):
            self._add_line(artist)
        elif isinstance(artist, Collection):
            self._add_collection(artist)
        elif isinstance(artist, Patch):
            outline = self._in_points(artist.get_path(), artist.get_transform())
            if artist.get_fill():
                self.edges |= self._cells_under(outline, 0)
            else:
                self.take_line(outline, artist.get_linewidth())
        elif isinstance(artist, Text):
            self._add_text(artist, renderer)
        elif isinstance(artist, Legend | Axes):
            self.take_box(artist.get_window_extent(renderer).transformed(self.from_pixels))

    def _add_line(self, line: Line2D) -> None:
        path = self._in_points(line.get_path(), line.get_transform())
        if line.get_linestyle() != "None":
            self.take_line(path, line.get_linewidth())
        if line.get_marker() not in ("None", "none", "", " ", None):
            self.taken |= self._cells_under(path, line.get_markersize() + line.get_markeredgewidth(), as_markers=True)

    def _add_collection(self, collection: Collection) -> None:
        width_pt = np.max(collection.get_linewidth(), initial=0)
        if isinstance(collection, LineCollection):
            for path in collection.get_paths():
                self.take_line(self._in_points(path, collection.get_transform()), width_pt)
        elif isinstance(collection, PathCollection) and collection.get_paths():  # a scatter plot
            centres = (collection.get_offset_transform() + self.from_pixels).transform(collection.get_offsets())
            shape_size = max(2 * np.abs(path.vertices).max(initial=0) for path in collection.get_paths())
            size_pt = shape_size * np.sqrt(collection.get_sizes().max(initial=0)) + width_pt
            self.taken |= self._cells_under(Path(centres), size_pt, as_markers=True)

    def _add_text(self, text: Text, renderer: RendererBase) -> None:
        if isinstance(text, Annotation):
            text.update_positions(renderer)
            if arrow := text.arrow_patch:
                self.take_line(self._in_points(arrow.get_path(), arrow.get_transform()), arrow.get_linewidth())
        if text.get_text():
            self.take_box(Text.get_window_extent(text, renderer).transformed(self.from_pixels))

    def _in_points(self, path: Path, to_pixels: Transform) -> Path:
        return (to_pixels + self.from_pixels).transform_path(path)

    def _cells_under(self, path: Path, width_pt: float, as_markers: bool = False) -> np.ndarray:
        """Draw a line along the path, or a square at each of its points, on a sheet with a pixel for each cell."""
        sheet = RendererAgg(*self.taken.shape, dpi=72)
        pen = sheet.new_gc()
        pen.set_linewidth(0.5 if as_markers else max(width_pt, 0.5))
        pen.set_snap(False)
        if as_markers:
            square = Affine2D().translate(-0.5, -0.5).scale(width_pt)
            sheet.draw_markers(pen, Path.unit_rectangle(), square, path, Affine2D(), (0, 0, 0))
        else:
            sheet.draw_path(pen, path, Affine2D())
        return np.asarray(sheet.buffer_rgba())[::-1, :, 3].T > 0


# --- Labels that keep clear of everything else on a map.
#
# They are placed anew each time the figure is drawn, so they also avoid what the caller adds later, and follow any
# change of limits or size. textalloc and adjustText cannot do that: each places once, and draws the figure to do so.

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
