"""What is already drawn on an axes, as a grid of taken cells, so that a label can look for free room."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection, LineCollection, PathCollection
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Affine2D, Bbox, Transform
from scipy import ndimage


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
        self.taken |= self._widened(self._points_along(path), width_pt)

    def _add(self, artist: Artist, renderer: RendererBase) -> None:
        if isinstance(artist, Line2D):
            self._add_line(artist)
        elif isinstance(artist, Collection):
            self._add_collection(artist)
        elif isinstance(artist, Patch):
            outline = self._in_points(artist.get_path(), artist.get_transform())
            if artist.get_fill():
                self.edges |= self._widened(self._points_along(outline), 0)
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
            self.taken |= self._widened(np.asarray(path.vertices), line.get_markersize() + line.get_markeredgewidth())

    def _add_collection(self, collection: Collection) -> None:
        width_pt = np.max(collection.get_linewidth(), initial=0)
        if isinstance(collection, LineCollection):
            for path in collection.get_paths():
                self.take_line(self._in_points(path, collection.get_transform()), width_pt)
        elif isinstance(collection, PathCollection) and collection.get_paths():  # a scatter plot
            centres = (collection.get_offset_transform() + self.from_pixels).transform(collection.get_offsets())
            shape_size = max(2 * np.abs(path.vertices).max(initial=0) for path in collection.get_paths())
            self.taken |= self._widened(centres, shape_size * np.sqrt(collection.get_sizes().max(initial=0)) + width_pt)

    def _add_text(self, text: Text, renderer: RendererBase) -> None:
        if isinstance(text, Annotation):
            text.update_positions(renderer)
            if arrow := text.arrow_patch:
                self.take_line(self._in_points(arrow.get_path(), arrow.get_transform()), arrow.get_linewidth())
        if text.get_text():
            self.take_box(Text.get_window_extent(text, renderer).transformed(self.from_pixels))

    def _in_points(self, path: Path, to_pixels: Transform) -> Path:
        return (to_pixels + self.from_pixels).transform_path(path)

    def _points_along(self, path: Path) -> np.ndarray:
        """Points at most half a cell apart on the part of a path that is in view."""
        width, height = self.taken.shape
        straight = path.cleaned(remove_nans=True, clip=(0, 0, width, height))
        vertices, codes = np.asarray(straight.vertices)[:-1], np.asarray(straight.codes)[:-1]  # without the end mark
        if len(vertices) < 2:
            return vertices
        starts = np.flatnonzero(codes == Path.MOVETO)
        for close in np.flatnonzero(codes == Path.CLOSEPOLY):
            vertices[close] = vertices[starts[starts < close][-1]]
        lengths = np.hypot(*np.diff(vertices, axis=0).T) * (codes[1:] != Path.MOVETO)  # a jump draws nothing
        along = np.append(0, lengths.cumsum())
        steps = np.arange(0, along[-1], 0.5)
        return np.vstack([vertices, np.column_stack([np.interp(steps, along, axis) for axis in vertices.T])])

    def _widened(self, points: np.ndarray, width_pt: float) -> np.ndarray:
        """The cells under squares of the given width about the points."""
        reach = round(width_pt / 2)
        cells = np.pad(np.zeros_like(self.taken), reach)  # a marker just outside still reaches in
        inside = ((points + reach >= 0) & (points + reach < cells.shape)).all(axis=1)
        cells[tuple((points[inside] + reach).astype(int).T)] = True
        if reach == 0:
            return cells
        return ndimage.maximum_filter(cells, 2 * reach + 1)[reach:-reach, reach:-reach]
