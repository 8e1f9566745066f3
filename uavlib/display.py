"""How a scenario, plan or route shows itself as the last line of a notebook cell: a small table beside a map."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

MAP_PX, MARGIN_PX = 240, 32
MOST_NAMES = 12  # with more points than this, the map leaves their names out
LONGEST_NAME, LONGEST_ON_MAP = 22, 10  # characters, in a picture and on the small map
ZONE_COLOUR, AREA_COLOUR = "#B2182B", "#5E3C99"


class ShownText(str):
    """A string that a notebook shows as ``html``, and a terminal as plain lines."""

    html = ""

    def _repr_html_(self) -> str:
        return self.html

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def card(
    rows: Sequence[Sequence[str]],
    points: np.ndarray,
    names: Sequence[str],
    path: np.ndarray | None = None,
    zones: Sequence[np.ndarray] = (),
    areas: Sequence[np.ndarray] = (),
) -> str:
    """HTML for a table of ``rows`` and a map of the named ``points``, with any ``path``.

    ``zones`` and ``areas`` are the outlines of what is forbidden and of what is permitted. All text is escaped.
    """
    cell = '<td style="text-align:left;white-space:pre-wrap">{}</td>'
    table = "".join("<tr>" + "".join(cell.format(escape(text)) for text in row) + "</tr>" for row in rows)
    # As an image, the map survives in notebooks that Jupyter does not trust yet. The classes keep $ from being maths.
    image = b64encode(_map(points, names, path, zones, areas).encode(errors="replace")).decode()
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="display:flex;flex-wrap:wrap;gap:16px;align-items:start">'
        f'<table style="margin:0">{table}</table><img alt="Map" src="data:image/svg+xml;base64,{image}"></div>'
    )


def listed(names: Sequence[str], separator: str = ", ") -> str:
    """The first few ``names``, and how many more there are."""
    rest = len(names) - MOST_NAMES
    return separator.join(names[:MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def short(name: str, longest: int = LONGEST_NAME) -> str:
    """A long name loses its middle, since names often differ only at the end."""
    tail = 2 * (longest + 1) // 5
    return name if len(name) <= longest else name[: longest - 1 - tail] + "…" + name[-tail:]


def _map(
    points: np.ndarray,
    names: Sequence[str],
    path: np.ndarray | None,
    zones: Sequence[np.ndarray],
    areas: Sequence[np.ndarray],
) -> str:
    everything = points if path is None else np.vstack([points, path])
    middle, span = (everything.min(axis=0) + everything.max(axis=0)) / 2, np.ptp(everything, axis=0).max()

    def pixels(places: np.ndarray) -> np.ndarray:
        scaled = (places - middle) * (MAP_PX - 2 * MARGIN_PX) / (span or 1)
        return (MAP_PX / 2 + scaled * [1, -1]).round(1)

    parts = [f'<rect width="{MAP_PX}" height="{MAP_PX}" fill="white" stroke="#ccc"/>']
    zone_look = f'fill="{ZONE_COLOUR}" fill-opacity="0.15" stroke="{ZONE_COLOUR}"'
    for outlines, look in ((zones, zone_look), (areas, f'fill="none" stroke="{AREA_COLOUR}" stroke-dasharray="6 3"')):
        for outline in outlines:
            corners = " ".join(f"{x},{y}" for x, y in pixels(outline))
            parts.append(f'<polygon points="{corners}" {look}/>')
    if path is not None:
        corners = " ".join(f"{x},{y}" for x, y in pixels(path))
        parts.append(f'<polyline points="{corners}" fill="none" stroke="black" stroke-width="1.2"/>')
        parts.append('<circle cx="{}" cy="{}" r="5" fill="white" stroke="black"/>'.format(*pixels(path[0])))
    dot_px = round(min(3, 30 / len(points) ** 0.5), 1)
    for (x, y), name in zip(pixels(points), names, strict=True):
        parts.append(f'<circle cx="{x}" cy="{y}" r="{dot_px:g}" fill="#0072B2"/>')
        if len(points) <= MOST_NAMES:
            label = escape("".join(filter(str.isprintable, short(name, LONGEST_ON_MAP))))
            halo = 'stroke="white" stroke-width="3" paint-order="stroke"'
            parts.append(f'<text x="{x}" y="{y - 7:.1f}" text-anchor="middle" {halo}>{label}</text>')
    parts.append(f'<text x="6" y="{MAP_PX - 6}" fill="#666">{span:,.0f} m across</text>')
    frame = f'width="{MAP_PX}" height="{MAP_PX}" font-family="sans-serif" font-size="11"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>{"".join(parts)}</svg>'
