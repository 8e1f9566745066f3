"""The explorer's menus, sliders and buttons. They show a ``Request``, and report what the user changes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from uavlib.paper.printed import PRINTED_TIMES, PrintedTime
from uavlib.scenario import OPERATIONS

from . import edits
from .edits import channel_of
from .request import Request, preset, starts
from .words import figure_name

SLIDERS = {  # label, lowest, highest; each spans a factor of ten or more, so all are logarithmic
    "max_speed_mps": ("Speed (m/s)", 5, 60),
    "altitude_m": ("Altitude (m)", 20, 300),
    "bandwidth_mhz": ("Bandwidth (MHz)", 1, 20),
    "uav_power_mw": ("UAV power (mW)", 1, 1000),
    "user_power_mw": ("User power (mW)", 1, 1000),
}
DEMANDS = {"one-time": ("Data (Mbit)", 10, 10_000), "periodic": ("Rate (Mbps)", 0.1, 30)}
METHODS = {"joint planner": "joint", "paper's method (slow)": "paper", "both, overlaid": "both"}
OBJECTIVES = {"least time, as in the paper": "time", "least energy": "energy"}


def _preset_name(case: PrintedTime) -> str:
    return f"{figure_name(case)}: {case.demand:g} {'Mbps' if case.operation == 'periodic' else 'Mbit'}, {case.init}"


class Controls(w.VBox):
    """``ask`` is given each new request, and ``edit`` each function from ``edits`` with its further arguments."""

    def __init__(self, request: Request, ask: Callable[..., None], edit: Callable[..., None]) -> None:
        self._request, self._showing = request, False
        self.preset = _menu("Paper's figure", 3.5, {_preset_name(case): case for case in PRINTED_TIMES})
        self.operation, self.method = _menu("Operation", 1.9, OPERATIONS), _menu("Method", 2.5, METHODS)
        self.start, self.user, self.mode = _menu("Start", 1.6), _menu("User", 2), _menu("Mode", 3)
        self.channel, self.objective = _menu("Channel", 1), _menu("Objective", 1, OBJECTIVES)
        self.sliders = {key: _slider().add_class(f"uav-{key}") for key in ("demand", *SLIDERS)}
        self.add, self.remove = w.Button(description="Add user"), w.Button(description="Remove user")

        self._on(self.preset, lambda case: ask(preset(case), afresh=True))
        self._on(self.operation, partial(edit, edits.with_operation))
        self._on(self.method, lambda method: ask(replace(self._request, method=method)))
        self._on(self.start, lambda start: ask(replace(self._request, start=start)))
        self._on(self.channel, lambda name: ask(self._request.with_channel(name)))
        self._on(self.objective, lambda objective: ask(self._request.with_objective(objective)))
        self._on(self.user, lambda name: self.show(self._request, name))
        self._on(self.mode, lambda mode: edit(edits.with_mode, self.user.value, mode))
        for key, slider in self.sliders.items():
            self._on(slider, partial(lambda key, value: edit(edits.with_setting, key, _tidy(value)), key))
        self.add.on_click(lambda _: edit(edits.add_user))
        self.remove.on_click(lambda _: edit(edits.remove_user, self.user.value))

        menus = w.HBox([self.preset, self.operation, self.method, self.start])
        sliders = w.GridBox(list(self.sliders.values()), layout={"grid_template_columns": "1fr 1fr"})
        users = w.HBox([self.user, self.mode, self.add, self.remove])
        beyond = w.HBox([w.Label("Beyond the paper:"), self.channel, self.objective]).add_class("uav-beyond")
        super().__init__([menus, sliders, users, beyond])

    def show(self, request: Request, selected: str | None = None) -> None:
        """Set every control to match ``request``, and disable those that could change nothing."""
        self._request, self._showing = request, True
        try:
            self._show_menus()
            self._show_sliders()
            self._show_user(selected or self.user.value)
        finally:
            self._showing = False

    def limit_reached(self, key: str) -> str:
        """Says so if a slider is at an end. The browser clamps a typed value, and does not tell what it was."""
        slider = self.sliders[key]
        if not any(math.isclose(slider.value, 10**end) for end in (slider.min, slider.max)):
            return ""
        return f"{slider.description} is at its limit of {slider.value:.5g}. A value typed beyond that is clamped."

    def _on(self, control: w.Widget, action: Callable[[Any], None]) -> None:
        control.observe(lambda change: None if self._showing else action(change["new"]), "value")

    def _show_menus(self) -> None:
        request = self._request
        self.preset.value, self.operation.value = request.figure, request.scenario.operation
        self.method.value, self.method.disabled = request.method, not request.takes_the_paper
        self.method.tooltip = "The paper's method does not support these settings" if self.method.disabled else None
        _offer(self.start, starts(request.scenario), request.start)
        self.start.disabled, self.start.tooltip = request.method == "joint", "The first path of the paper's method"
        _offer(self.channel, request.channels, channel_of(request.scenario))
        self.objective.value, self.objective.disabled = request.objective, request.scenario.periodic
        self.objective.tooltip = "A periodic flight has no least energy" if self.objective.disabled else None

    def _show_sliders(self) -> None:
        scenario = self._request.scenario
        idle = edits.idle_settings(scenario)
        for key, value in edits.settings(scenario).items():
            label, low, high = DEMANDS[scenario.operation] if key == "demand" else SLIDERS[key]
            slider = self.sliders[key]
            with slider.hold_sync(), slider.hold_trait_notifications():
                slider.min, slider.max = math.log10(min(low, value)), math.log10(max(high, value))
                slider.description, slider.value, slider.disabled = label, value, key in idle

    def _show_user(self, name: str | None) -> None:
        scenario = self._request.scenario
        names = [user.name for user in scenario.users]
        name = name if name in names else names[0]
        _offer(self.user, names, name)
        _offer(self.mode, edits.modes(scenario, name), edits.mode_of(scenario, name))
        self.remove.disabled = edits.is_needed(scenario, name)


def _menu(label: str, width: float, options: Any = ()) -> w.Dropdown:
    """``width`` is its share of the row."""
    layout = {"flex": f"{width} 1 0", "width": "auto", "min_width": "0"}
    return w.Dropdown(
        description=label, options=options, value=None, layout=layout, style={"description_width": "initial"}
    )


def _slider() -> w.FloatLogSlider:
    look: dict[str, Any] = {"layout": {"width": "auto"}, "style": {"description_width": "116px"}}
    return w.FloatLogSlider(step=0.01, continuous_update=False, readout_format=".5", **look)


def _offer(menu: w.Dropdown, options: list[str], value: str) -> None:
    if list(menu.options) != options:
        menu.options = options
    menu.value = value


def _tidy(value: float) -> float:
    """A dragged 301.995… becomes 302. A typed number of up to five digits stays as it is."""
    return value if value == float(f"{value:.5g}") else float(f"{value:.3g}")
