"""One slider under one figure, for the teaching notebooks."""

import html
import io
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def slider(draw: Callable[[Axes, Any], object], label: str, options: Sequence[Any], value: Any) -> ipywidgets.VBox:
    """Call ``draw(ax, value)`` now and whenever the slider is released.

    The picture is swapped in place. ``interact`` and ``Output`` are avoided: they can hang a batch run, and
    they swallow errors.
    """
    control = ipywidgets.SelectionSlider(options=list(options), value=value, description=label, continuous_update=False)
    control.style.description_width, control.layout.width = "initial", "480px"
    picture, message = ipywidgets.Image(format="png", width=640), ipywidgets.HTML()

    def render(value: Any) -> None:
        figure, png = Figure(figsize=(6.4, 4.2), layout="constrained"), io.BytesIO()
        draw(figure.subplots(), value)
        figure.savefig(png, format="png", dpi=100)
        picture.value = png.getvalue()

    def changed(change: dict[str, Any]) -> None:
        message.value = "Working…"
        try:
            render(change["new"])
            message.value = ""
        except Exception as error:  # Jupyter would hide it in the log
            message.value = html.escape(f"{type(error).__name__}: {error}")

    render(value)
    control.observe(changed, "value")
    return ipywidgets.VBox([ipywidgets.HBox([control, message]), picture]).add_class("uav-slider")
