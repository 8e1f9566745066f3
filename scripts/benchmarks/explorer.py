"""Time the explorer in a real browser, from releasing a slider to the new picture, with six users."""

import argparse
import statistics
import tempfile
from pathlib import Path

from jupyter_browser import find_browser, lab, press_slider

# Timed in the page: from the mouse button's release to the frame after the path has been redrawn.
WATCH = """() => {
  const path = () => document.querySelector('.uav-path').getAttribute('points'), before = path();
  window.latency = new Promise((done) => document.addEventListener('mouseup', () => {
    const began = performance.now();
    const look = () => requestAnimationFrame(path() === before ? look : () => done(performance.now() - began));
    look();
  }, {once: true, capture: true}));
}"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", type=Path, help="also save a picture of the explorer here")
    args = parser.parse_args()
    if find_browser() is None:
        parser.error("no Chromium was found; put it on PATH or name it in UAVLIB_BROWSER")
    with tempfile.TemporaryDirectory() as folder, lab(Path(folder)) as run:
        page, times_ms = run("10_explorer"), []
        for fraction in [0.3 + (0.37 * i) % 0.5 for i in range(21)]:
            press_slider(page, ".uav-demand", fraction)
            page.evaluate(WATCH)
            page.mouse.up()
            times_ms.append(page.evaluate("window.latency"))
            page.wait_for_timeout(300)
        print(f"{len(times_ms)} moves: median {statistics.median(times_ms):.0f} ms, slowest {max(times_ms):.0f} ms")
        if args.screenshot:
            page.get_by_label("Paper's figure").select_option(label="Figure 3(b): 2 Mbps, tsp")
            page.get_by_label("Method").select_option(label="both, overlaid")
            page.locator(".uav-overlay").wait_for(state="attached")
            page.get_by_label("Moment").fill("165")
            page.wait_for_timeout(500)
            page.locator(".uav-explorer").screenshot(path=args.screenshot)
