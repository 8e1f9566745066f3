"""The explorer: the wiring from its controls to the planners, and from them to its picture."""

import json
import logging
import shutil
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from logging.handlers import BufferingHandler
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ipywidgets as w

from uavlib.errors import InputError, UavlibError
from uavlib.paper.search import checkpoint
from uavlib.plan import Plan
from uavlib.plan.file import plan_to_json
from uavlib.plots import plot_plan
from uavlib.scenario import Scenario
from uavlib.scenario.file import MAX_FILE_MB, scenario_to_dict

from ..missions.export import export, png
from ..progress import progress_shown
from ..sites.hints import SiteListError, collected_warnings
from . import edits, words
from .canvas import Canvas, scene_of
from .controls import Controls
from .request import Request, Upload, answers, button_text


class Explorer(w.VBox):
    """``scenario`` is what the controls ask for. ``plan`` is the last plan that was found, or None.

    ``refusal`` says why there is no plan for ``scenario``, and is empty when there is one.
    """

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"the explorer takes a Scenario, not {type(scenario).__name__}")
        self.scenario, self.refusal = scenario, ""
        self.plan: Plan | None = None
        self._request, self._worker = Request(scenario), LatestOnly()
        self._controls, self._canvas = Controls(self._request, self._ask, self._edit), Canvas()
        self._headline, self._busy = w.HTML().add_class("uav-headline"), w.HTML().add_class("uav-busy")
        self._remark = w.HTML().add_class("uav-remark")  # on the plan, or on why there is none
        self._message = w.HTML().add_class("uav-message")  # on the last upload or edit
        self._remedies = w.Box(layout={"flex_flow": "row wrap"}).add_class("uav-remedies")
        status = [self._message, self._remedies, w.HBox([self._headline, self._busy]), self._remark]
        super().__init__([self._controls, *status, self._canvas], layout={"max_width": "860px"})
        self.add_class("uav-explorer")

        self._canvas.on_msg(lambda _, event, buffers: self._on_canvas(event, buffers))
        w.dlink((self._controls.user, "value"), (self._canvas, "selected"), lambda name: name or "")
        self._controls.show(self._request)
        self._canvas.show_field(scenario)
        self._say(words.note(scenario.source))
        with progress_shown(scenario):  # in the cell, since the explorer is not yet on show
            self._plan(self._request, None, lambda: None)  # at once, so that the next cell finds the plan

    def wait(self, timeout_s: float | None = None) -> bool:
        """Block until the picture is up to date."""
        return self._worker.wait(timeout_s)

    def __repr__(self) -> str:
        return "<The explorer, which needs a running kernel>"

    def _ask(self, request: Request, afresh: bool = False) -> None:
        """Plan in the background. ``afresh`` drops the old plan from the picture, and frames the map anew."""
        with self._worker.lock, self._canvas.hold_sync():
            self._request, self.scenario, self.refusal = request, request.scenario, ""
            self._canvas.show_field(request.scenario)
            self._canvas.stale = True
            if afresh:
                self._canvas.scene, self._canvas.framing = {}, self._canvas.framing + 1
            self._headline.value = self._remark.value = ""
            self._busy.value = "⏳ Planning…" if request.method == "joint" else "⏳ Running the paper's method…"
            self._worker.submit(partial(self._plan, request, self.plan if self._canvas.scene else None))
        self._say("")
        self._controls.show(request)

    def _edit(self, edit: Callable[..., Scenario], *arguments: Any) -> None:
        try:
            self._ask(self._request.with_scenario(edit(self.scenario, *arguments)))
        except UavlibError as error:
            self._say(words.warning(f"Not changed: {error}"))
        else:
            if edit is edits.with_setting and (limit := self._controls.limit_reached(arguments[0])):
                self._say(words.warning(limit))
        self._controls.show(self._request, self.scenario.users[-1].name if edit is edits.add_user else None)

    def _load(self, upload: Upload) -> None:
        try:
            with collected_warnings() as warnings:
                scenario = upload.read(self.scenario)
        except SiteListError as error:
            buttons = [self._retry_button(button_text(way), upload.with_remedy(way)) for way in error.remedies]
            way_out = "Read it again with a button below" if buttons else "Correct the file, and upload it again"
            self._say(words.warning(f"Not loaded: {error.problem}. {way_out}."), buttons)
        except Exception as error:  # Jupyter would hide it in the log
            self._say(words.warning(f"Not loaded: {words.cause(error)}"))
        else:
            self._ask(replace(self._request, came_as=None).with_scenario(scenario), afresh=True)
            self._say(words.note(scenario.source) + "".join(map(words.warning, dict.fromkeys(warnings))))

    def _retry_button(self, text: str, upload: Upload) -> w.Button:
        button = w.Button(description=text, tooltip=text, layout={"width": "auto", "max_width": "99%"})
        button.on_click(lambda _: self._load(upload))
        return button

    def _say(self, message_html: str, buttons: Sequence[w.Button] = ()) -> None:
        self._message.value, self._remedies.children = message_html, tuple(buttons)

    def _on_canvas(self, event: dict[str, Any], buffers: Sequence[bytes] = ()) -> None:
        current = None if self._canvas.stale else self.plan
        match event["type"]:
            case "select":
                self._controls.show(self._request, event["name"])
            case "move":
                self._edit(edits.move_user, event["name"], event["x"], event["y"])
                self._controls.show(self._request, event["name"])
            case "add":
                self._edit(edits.add_user, (event["x"], event["y"]))
            case "upload":
                self._load(Upload(event["name"], b"".join(buffers)))
            case "too large":
                self._say(words.warning(f"Not loaded: {event['name']} is larger than the limit of {MAX_FILE_MB} MB"))
            case "download scenario":
                self._download("scenario.json", json.dumps(scenario_to_dict(self.scenario), indent=1).encode())
            case "download plan" if current:
                self._download("plan.json", plan_to_json(current).encode())
            case "download picture" if current:
                self._download("picture.png", png(plot_plan(current)))
            case "download mission" if current:
                self._download_mission(current)

    def _download(self, name: str, content: bytes) -> None:
        self._canvas.send({"name": name}, [content])

    def _download_mission(self, plan: Plan) -> None:
        """All that ``export`` writes, as one archive."""
        logger, heard = logging.getLogger("uavlib.missions"), BufferingHandler(1000)
        logger.addHandler(heard)
        try:
            with TemporaryDirectory() as scratch:
                export(plan, folder := Path(scratch, "mission"))
                self._download("mission.zip", Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes())
            warnings = [record.getMessage() for record in heard.buffer if record.levelno >= logging.WARNING]
            warnings += [words.NO_WAYPOINTS] * (plan.scenario.origin is None)
        except UavlibError as error:
            warnings = [f"No mission: {error}"]
        finally:
            logger.removeHandler(heard)
        self._say("".join(map(words.warning, warnings)))

    def _plan(self, request: Request, previous: Plan | None, still_wanted: Callable[[], None]) -> None:
        def show_step(line: str) -> None:
            with self._worker.lock:
                still_wanted()  # so a newer request need not wait for the end of a long plan
                self._busy.value = f"⏳ {escape(line)}"

        trouble = ""
        try:
            with progress_shown(request.scenario, show_step):
                for answer in answers(request, previous):
                    plan = answer.plan
                    scene, headline = scene_of(plan, answer.overlay), words.headline(request, answer)
                    with self._worker.lock, self._canvas.hold_sync():
                        still_wanted()
                        self.plan, self._canvas.scene, self._canvas.stale = plan, scene, False
                        self._headline.value, self._remark.value = headline, words.note(words.gap_line(plan))
        except Stale:
            raise
        except Exception as error:  # on a background thread, it would otherwise go unseen
            trouble = words.cause(error)
        with self._worker.lock:
            still_wanted()
            if trouble:
                self._remark.value = words.warning(f"{trouble[:1].upper()}{trouble[1:]}.")
            if not self._headline.value:  # else only the paper's method failed, and the joint plan stands
                self.refusal, self._headline.value = trouble, "<b>No plan for these settings.</b>"
            self._busy.value = ""


# --- A background thread that works on the newest request only.

Job = Callable[[Callable[[], None]], None]


class Stale(Exception):
    """A newer request has replaced the one at work."""


class LatestOnly:
    """A job is called with a function that raises ``Stale`` once the job is no longer wanted."""

    def __init__(self) -> None:
        self.lock, self._idle = threading.RLock(), threading.Event()
        self._waiting: Job | None = None
        self._idle.set()

    def submit(self, job: Job) -> None:
        with self.lock:
            self._waiting = job
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, daemon=True).start()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Block until nothing is left to do."""
        return self._idle.wait(timeout_s)

    def _still_wanted(self) -> None:
        if self._waiting is not None:
            raise Stale

    def _work(self) -> None:
        checkpoint.set(self._still_wanted)
        while True:
            with self.lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._idle.set()
                    return
            try:
                job(self._still_wanted)
            except Stale:
                continue
