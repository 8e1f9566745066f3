"""JupyterLab on loopback, driven through Playwright and an installed Chromium, for tests and benchmarks."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jupytext

from uavlib.safe_io import write_text

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
SETTINGS = {
    "notebook-extension/tracker": '{"windowingMode": "none"}',  # so that cells off the screen are in the page too
    "apputils-extension/notification": '{"fetchNews": "false"}',
}
WAIT_MS = 150_000


def find_browser() -> str | None:
    names = (os.environ.get("UAVLIB_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def lab(folder: Path) -> Iterator[Callable[[str], Any]]:
    """Yield a function that opens a notebook by name, runs all of it in quick mode, and returns the page."""
    from playwright.sync_api import sync_playwright

    token, root = secrets.token_hex(16), folder / "notebooks"
    root.mkdir(parents=True, exist_ok=True)
    for name, text in SETTINGS.items():
        write_text(folder / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings", text)
    names = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    environment = os.environ | {name: str(folder / name) for name in names}
    environment |= {"JUPYTER_TOKEN": token, "JUPYTERLAB_SETTINGS_DIR": str(folder / "settings")}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--expose-app-in-browser"]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with open(folder / "server.log", "w") as log:
        server = subprocess.Popen(command, cwd=root, env=environment, stdout=log, stderr=log)
    try:
        address = _address(folder / "JUPYTER_RUNTIME_DIR")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=find_browser(), args=QUIET)

            def run(name: str) -> Any:
                text = (NOTEBOOKS / f"{name}.py").read_text(encoding="utf-8")
                notebook = jupytext.reads(text.replace("quick = False", "quick = True"), "py:percent")
                notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
                jupytext.write(notebook, root / f"{name}.ipynb")
                page = browser.new_page(viewport={"width": 1280, "height": 720})
                page.set_default_timeout(WAIT_MS)
                page.goto(f"{address}lab/workspaces/{secrets.token_hex(4)}/tree/{name}.ipynb?token={token}")
                kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
                page.wait_for_function(f"{kernel}?.connectionStatus === 'connected' && {kernel}.status === 'idle'")
                page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")
                return page

            yield run
            browser.close()
    finally:
        server.terminate()
        server.wait(60)


def _address(runtime: Path) -> str:
    """The server picks a free port, and writes it to a file."""
    for _ in range(600):
        time.sleep(0.1)
        for path in runtime.glob("jpserver-*.json"):
            time.sleep(0.5)
            return json.loads(path.read_text())["url"]
    raise RuntimeError("JupyterLab did not start; see server.log")


def press_slider(page: Any, selector: str, fraction: float) -> None:
    """Drag a slider's handle to a fraction of its track, and keep the button down."""
    handle = page.locator(f"{selector} .noUi-handle")
    handle.scroll_into_view_if_needed()
    handle.hover()
    track = page.locator(f"{selector} .noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + fraction * track["width"], track["y"] + track["height"] / 2, steps=4)


def type_in_slider(page: Any, selector: str, value: float) -> None:
    readout = page.locator(f"{selector} .widget-readout")
    readout.fill(str(value))
    readout.press("Enter")


def set_theme(page: Any, theme: str) -> None:
    """``theme`` is "Light" or "Dark"."""
    page.evaluate(f"window.jupyterapp.commands.execute('apputils:change-theme', {{theme: 'JupyterLab {theme}'}})")
    page.locator(f"body[data-jp-theme-name='JupyterLab {theme}']").wait_for(state="attached")
    page.locator("#jupyterlab-splash").wait_for(state="detached")
