"""What the pictures of ``uavlib.plots`` need beyond the paper: zones, a radio's range, and very many links."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.patches import Circle, Patch, Polygon

from uavlib.channel import links_of
from uavlib.display import AREA_COLOUR, ZONE_COLOUR
from uavlib.scenario import Scenario, outlines_of

MOST_RANGES = 100  # that are still outlined
MOST_ROWS, COLUMNS = 150, 400  # of the chart of the band; more links are drawn in groups


def draw_limits(scenario: Scenario, ax: Axes) -> None:
    _draw_zones(scenario, ax)
    _draw_ranges(scenario, ax)


def _add_shapes(
    scenario: Scenario, ax: Axes, patches: Sequence[Patch], outlines_m: Sequence[np.ndarray], widening: float = 2
) -> None:
    """The map grows to show a shape whole only by this factor at most, so that the users stay in view."""
    low, high = scenario.positions_m.min(axis=0), scenario.positions_m.max(axis=0)
    reach_m = max((high - low).max(), 10 * scenario.uav.altitude_m) * (widening - 1) / 2
    for patch, outline_m in zip(patches, outlines_m, strict=True):
        near = (outline_m > low - reach_m).all() and (outline_m < high + reach_m).all()
        (ax.add_patch if near else ax.add_artist)(patch)


def _draw_ranges(scenario: Scenario, ax: Axes) -> None:
    range_m = scenario.radio.range_m
    look: dict = {"facecolor": ("#009E73", 0.07), "edgecolor": "#009E73", "linestyle": ":", "lw": 1}
    centres = np.unique(links_of(scenario).position_m, axis=0) if range_m < np.inf else ()
    if len(centres) > MOST_RANGES:  # so many outlines would hide the rest
        look |= {"facecolor": ("#009E73", 0.04), "lw": 0}
    patches = [
        Circle(centre, range_m, label=f"range, {range_m:g} m" if index == 0 else None, **look)
        for index, centre in enumerate(centres)
    ]
    _add_shapes(scenario, ax, patches, [centre + [[-range_m], [range_m]] for centre in centres])


def _draw_zones(scenario: Scenario, ax: Axes) -> None:
    look: dict = {"facecolor": (ZONE_COLOUR, 0.1), "edgecolor": (ZONE_COLOUR, 0.5), "hatch": "//", "lw": 1}
    zones_m, areas_m = outlines_of(scenario)
    patches = [Polygon(each, label="no-fly zone" if i == 0 else None, **look) for i, each in enumerate(zones_m)]
    _add_shapes(scenario, ax, patches, zones_m)
    patches = [Polygon(each, label="permitted area", fill=False, color=AREA_COLOUR, ls="--") for each in areas_m]
    _add_shapes(scenario, ax, patches, areas_m, widening=5)


def _shares_in_rows(rows: np.ndarray, time_s: np.ndarray, edges: np.ndarray, label: str, ax: Axes) -> None:
    """``edges`` counts the links below each row, and then all of them."""
    # The square root keeps small shares visible.
    colours: dict = {"cmap": "Blues", "norm": PowerNorm(0.5, 0, rows.max()), "rasterized": True}
    mesh = ax.pcolormesh(time_s, edges + 0.5, rows, **colours)
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=label)
    ax.set_ylabel("Links, in the order served")
    ax.locator_params(axis="y", integer=True)


def draw_many_links(share: np.ndarray, time_s: np.ndarray, ax: Axes) -> None:
    """The chart of the band, with a row for each link or for each few."""
    if len(share) <= MOST_ROWS:
        rows = share[in_order_served(share, time_s)]
        return _shares_in_rows(rows, time_s, np.arange(len(rows) + 1), "Share of the band", ax)
    grid, together = band_grid(share, time_s, MOST_ROWS, COLUMNS)
    edges = np.append(np.arange(0, len(share), together), len(share))
    label = f"Share of the band\n({together} links to a row)"
    _shares_in_rows(grid, np.linspace(0, time_s[-1], COLUMNS + 1), edges, label, ax)


def in_order_served(share: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """The links, by the mean time of their use of the band. ``share`` has a column for each step of ``time_s``."""
    seconds = np.diff(time_s)
    return np.argsort(share @ (seconds * time_s[:-1]) / np.maximum(share @ seconds, 1e-300), kind="stable")


def band_grid(share: np.ndarray, time_s: np.ndarray, rows: int, columns: int) -> tuple[np.ndarray, int]:
    """The use of the band in at most so many rows and in equal steps of time, and how many links a row holds.

    The links are in the order served. A cell holds the mean over its time of the sum of their shares.
    """
    together, edges_s = -(-len(share) // rows), np.linspace(0, time_s[-1], columns + 1)
    groups = np.split(in_order_served(share, time_s), np.arange(together, len(share), together))
    used_s = (np.append(0, np.cumsum(share[group].sum(axis=0) * np.diff(time_s))) for group in groups)
    return np.diff([np.interp(edges_s, time_s, each) for each in used_s]).clip(0) / np.diff(edges_s), together
