"""The explorer's controls, and the wiring from them to the planners and back."""

import html
import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from ..errors import InputError, UavlibError
from ..paper.printed import PRINTED_TIMES
from ..paper.simulation import paper_scenario
from ..plan import Plan
from ..plan.file import plan_to_json
from ..planner.solve import solve
from ..scenario import OPERATIONS, Scenario
from ..scenario.file import scenario_to_dict
from . import edits
from .canvas import FRAMES, Canvas, scene_of, users_of
from .worker import LatestOnly, Stale

SLIDERS = {  # label, lowest, highest
    "demand": ("Demand", 1, 1),
    "max_speed_mps": ("Speed (m/s)", 5, 60),
    "altitude_m": ("Altitude (m)", 20, 300),
    "uav_power_mw": ("UAV power (mW)", 1, 100),
    "user_power_mw": ("User power (mW)", 1, 100),
    "bandwidth_mhz": ("Bandwidth (MHz)", 1, 20),
}
DEMANDS = {"one-time": ("Data (Mbit)", 10, 3000), "periodic": ("Rate (Mbps)", 0.1, 16)}
METHODS = {"joint planner": "joint", "paper's method (slow)": "paper", "both, overlaid": "both"}
PRESETS = {
    f"Figure {case.figure}: {case.demand:g} {'Mbps' if case.operation == 'periodic' else 'Mbit'}, {case.init}": case
    for case in PRINTED_TIMES
}


def headline(plan: Plan, overlay: Plan | None) -> str:
    what, report = "Period" if plan.scenario.periodic else "Duration", plan.check()
    text = f'<b>{what} <span class="uav-duration">{plan.duration_s:.1f}</span> s</b>'
    if plan.scenario.periodic and plan.distance_m == 0:
        return f"{text}: hovering in one place is enough"
    text += f", at least {plan.lower_bound_s:.1f} s needed (gap {plan.gap:.0%})"
    if overlay:
        text += f"; the paper's method takes {overlay.duration_s:.1f} s"
    return text if report.ok else f"{text}; it really delivers {min(report.delivered):.1%}"


class Explorer(w.VBox):
    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"the explorer takes a Scenario, not {type(scenario).__name__}")
        self.scenario, self._worker, self._syncing = scenario, LatestOnly(), False
        self.plan: Plan | None = None
        look: dict[str, Any] = {"style": {"description_width": "124px"}, "layout": {"width": "305px"}}
        self._sliders = {key: w.FloatSlider(continuous_update=False, readout_format=".1f", **look) for key in SLIDERS}
        self._preset = w.Dropdown(options=list(PRESETS), value=None, description="Paper's case", **look)
        self._operation = w.Dropdown(options=OPERATIONS, description="Operation", **look)
        self._method = w.Dropdown(options=METHODS, description="Method", **look)
        self._start = w.Dropdown(options=["proposed", "circle", "tsp", "pdp"], description="Paper's start", **look)
        self._user, self._mode = (
            w.Dropdown(description="User", **look),
            w.Dropdown(description="Mode", **look),
        )
        self._upload = w.FileUpload(description="Upload sites", layout={"width": "150px"})
        self._units = w.Dropdown(options={"x, y: detect": "", "x, y: metres": "metres", "x, y: degrees": "degrees"})
        self._units.layout.width = "150px"
        self._canvas, self._headline = Canvas(), w.HTML()
        self._busy, self._message = w.HTML().add_class("uav-busy"), w.HTML().add_class("uav-message")
        add, remove = (w.Button(description=text, layout={"width": "150px"}) for text in ("Add user", "Remove user"))
        play, moment = w.Play(max=FRAMES, interval=40), w.IntSlider(max=FRAMES, readout=False)
        for follower in ((moment, "value"), (self._canvas, "frame")):
            w.jslink((play, "value"), follower)

        for key, control in self._sliders.items():
            self._on(control.add_class(f"uav-{key}"), partial(self._set, key))
        self._on(self._operation, lambda operation: self._edit(edits.with_operation, operation))
        self._on(self._preset, self._load_preset)
        self._on(self._method, lambda _: self._request())
        self._on(self._start, lambda _: self._request())
        self._on(self._user, self._show_controls)
        self._on(self._mode, lambda mode: self._edit(edits.with_mode, self._user.value, mode))
        self._on(self._upload, self._load_upload)
        add.on_click(lambda _: self._edit(edits.add_user))
        remove.on_click(lambda _: self._edit(edits.remove_user, self._user.value))
        self._canvas.on_msg(lambda _, content, __: self._on_canvas(content))

        controls = [
            self._preset,
            self._operation,
            self._method,
            *self._sliders.values(),
            self._user,
            self._mode,
        ]
        controls += [
            self._start,
            w.HBox([add, remove]),
            w.HBox([self._upload, self._units]),
            w.HBox([play, moment]),
        ]
        moment.add_class("uav-moment").layout.width = "180px"
        grid = w.Box(controls, layout={"flex_flow": "row wrap"})
        super().__init__(
            [grid, w.HBox([self._headline, self._busy]), self._message, self._canvas], layout={"max_width": "950px"}
        )
        self.add_class("uav-explorer")
        self._show_controls()
        self._plan(scenario, "joint", None, lambda: None)  # at once, so that a batch run meets any fault

    def wait(self, timeout_s: float | None = None) -> bool:
        """Block until the picture is up to date."""
        return self._worker.wait(timeout_s)

    def _on(self, control: w.Widget, action: Callable[[Any], None]) -> None:
        control.observe(lambda change: None if self._syncing else action(change["new"]), "value")

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._syncing = True
        try:
            yield
        finally:
            self._syncing = False

    def _show_controls(self, selected: str | None = None) -> None:
        names = [user.name for user in self.scenario.users]
        selected = next(name for name in (selected, self._user.value, names[0]) if name in names)
        with self._quietly():
            for key, value in edits.settings(self.scenario).items():
                label, low, high = DEMANDS[self.scenario.operation] if key == "demand" else SLIDERS[key]
                step, control = (
                    min(low, 1) if value >= low else 10 ** math.floor(math.log10(value)),
                    self._sliders[key],
                )
                with control.hold_sync(), control.hold_trait_notifications():
                    control.description, control.step = label, max(step, 10 * (high > 1000 and value >= low))
                    control.min, control.max, control.value = min(low, value), max(high, value), value
            self._operation.value = self.scenario.operation
            self._user.options, self._user.value = names, selected
            self._mode.options = edits.modes(self.scenario, selected)
            self._mode.index = 0
        with self._canvas.hold_sync():
            self._canvas.users, self._canvas.selected = users_of(self.scenario), selected

    def _set(self, key: str, value: float) -> None:
        self._edit(edits.with_setting, key, value)

    def _edit(self, edit: Callable[..., Scenario], *arguments: Any) -> None:
        try:
            self.scenario = edit(self.scenario, *arguments)
        except UavlibError as error:
            self._say(str(error))
        else:
            self._request()
        with self._quietly():
            self._preset.value = None
        self._show_controls(self.scenario.users[-1].name if edit is edits.add_user else None)

    def _load_preset(self, name: str) -> None:
        case = PRESETS[name]
        self.scenario = paper_scenario(case.operation, case.demand)
        with self._quietly():
            self._start.value = case.init
        self._show_controls()
        self._request()

    def _load_upload(self, files: Any) -> None:
        for file in files:
            self._edit(edits.from_upload, file["name"], bytes(file["content"]), self._units.value or None)
        with self._quietly():
            self._upload.value = ()

    def _on_canvas(self, event: dict[str, Any]) -> None:
        if event["type"] == "download":
            scenario = self.plan.scenario if self.plan else self.scenario
            if event["what"] == "scenario":
                self._canvas.send({"name": "scenario.json", "text": json.dumps(scenario_to_dict(scenario), indent=1)})
            elif self.plan:
                self._canvas.send({"name": "plan.json", "text": plan_to_json(self.plan)})
        elif event["type"] == "add":
            self._edit(edits.add_user, (event["x"], event["y"]))
        else:
            if event["type"] == "move":
                self._edit(edits.move_user, event["name"], event["x"], event["y"])
            self._show_controls(event["name"])

    def _request(self) -> None:
        init = None if self._start.value == "proposed" else self._start.value
        with self._worker.lock:
            slow = self._method.value != "joint"
            self._busy.value = "⏳ Running the paper's method…" if slow else "⏳"
            self._worker.submit(partial(self._plan, self.scenario, self._method.value, init))

    def _plan(self, scenario: Scenario, method: str, init: str | None, still_wanted: Callable[[], None]) -> None:
        def show(plan: Plan, overlay: Plan | None = None) -> None:
            scene, text = scene_of(plan, overlay), headline(plan, overlay)
            with self._worker.lock:
                still_wanted()
                self.plan, self._canvas.scene, self._headline.value = plan, scene, text
                self._say("")

        trouble = ""
        try:
            if method == "paper":
                show(solve(scenario, "paper", init))
            else:
                previous = self.plan
                show(plan := solve(scenario, previous=previous))
                # With the quick answer on show, search all orders, so that the result does not hang on the past.
                if previous and (fresh := solve(scenario)).duration_s < 1.001 * plan.duration_s:
                    show(plan := replace(fresh, lower_bound_s=max(fresh.lower_bound_s, plan.lower_bound_s)))
                if method == "both":
                    show(plan, solve(scenario, "paper", init))
        except Stale:
            raise
        except UavlibError as error:
            trouble = str(error)
        except Exception as error:  # on a background thread, it would otherwise go unseen
            trouble = f"{type(error).__name__}: {error}"
        with self._worker.lock:
            still_wanted()
            self._busy.value = ""
            if trouble:
                self._say(f"{trouble}. The last good plan is shown" if self.plan else trouble)

    def _say(self, text: str) -> None:
        self._message.value = (
            f'<div style="color:#b34700;line-height:1.4;max-width:930px">{html.escape(text)}</div>' if text else ""
        )
