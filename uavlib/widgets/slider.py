"""One slider under one figure, for the teaching notebooks."""

import base64
import html
import io
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ..plots.labels import plain_text


class _BoxWithStill(ipywidgets.VBox):
    """Offers a picture beside the widget. A viewer shows the widget if it can, and otherwise the picture."""

    still_png = b""
    caption = ""

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        still = {"image/png": base64.b64encode(self.still_png).decode(), "text/plain": self.caption}
        return super()._repr_mimebundle_(**options) | still


def slider(draw: Callable[[Axes, Any], object], label: str, options: Sequence[Any], value: Any) -> ipywidgets.VBox:
    """Call ``draw(ax, value)`` now and whenever the slider is released. The cell keeps a still of the first picture.

    The picture is swapped in place. ``interact`` and ``Output`` are avoided: they can hang a batch run, and
    they swallow errors.
    """
    control = ipywidgets.SelectionSlider(options=list(options), value=value, description=label, continuous_update=False)
    control.style.description_width, control.layout.width = "initial", "480px"
    picture, message = ipywidgets.Image(format="png", width=640), ipywidgets.HTML()

    def render(value: Any) -> Figure:
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        draw(figure.subplots(), value)
        picture.value = _png(figure, dpi=100)
        return figure

    def changed(change: dict[str, Any]) -> None:
        message.value = "Working…"
        try:
            render(change["new"])
            message.value = ""
        except Exception as error:  # Jupyter would hide it in the log
            message.value = html.escape(f"{type(error).__name__}: {error}")

    first = render(value)
    control.observe(changed, "value")
    box = _BoxWithStill([ipywidgets.HBox([control, message]), picture]).add_class("uav-slider")
    box.caption = f"{label}: {value}. Run the notebook to change it with a slider."
    words = plain_text(box.caption)
    first.supxlabel(words.pop("text"), fontsize=9, color="0.35", **words)
    box.still_png = _with_palette(_png(first, dpi=72))
    return box


def _png(figure: Figure, dpi: int) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi)
    return file.getvalue()


def _with_palette(png: bytes) -> bytes:
    """The picture in 256 colours, which makes the saved notebook smaller."""
    file = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize().save(file, format="png", optimize=True)
    return file.getvalue()
