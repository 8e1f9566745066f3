"""The widgets in a real JupyterLab, in a real browser."""

import os
import re

import pytest
from jupyter_browser import NOTEBOOKS, WAIT_MS, find_browser, lab, press_slider

import uavlib

pytestmark = pytest.mark.skipif(
    find_browser() is None and not os.environ.get("UAVLIB_REQUIRE_BROWSER"),
    reason="no Chromium on PATH, so the widgets were not tried in a browser",
)
WITH_SLIDERS = sorted(path.stem for path in NOTEBOOKS.glob("[0-9]*.py") if "explorer" not in path.stem)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with lab(tmp_path_factory.mktemp("lab")) as run:
        yield run


def expect(locator):
    from playwright import sync_api

    sync_api.expect.set_options(timeout=WAIT_MS)
    return sync_api.expect(locator)


def test_the_explorer(run, tmp_path):
    page = run("08_explorer")
    duration, shown = page.locator(".uav-duration"), f"{uavlib.solve(uavlib.paper_scenario()).duration_s:.1f}"
    expect(duration).to_have_text(shown)

    press_slider(page, ".uav-demand", 0.4)
    page.mouse.up()
    expect(duration).not_to_have_text(shown)
    scenario = uavlib.paper_scenario("one-time", float(page.locator(".uav-demand .widget-readout").inner_text()))
    expect(duration).to_have_text(shown := f"{uavlib.solve(scenario).duration_s:.1f}")
    expect(page.locator(".uav-busy")).not_to_contain_text("⏳")

    user = page.locator('.uav-user[data-name="s2"]')
    user.hover()
    box = user.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] - 80, box["y"] + 40, steps=5)
    page.mouse.up()
    expect(duration).not_to_have_text(shown)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download scenario").click()
    download.value.save_as(tmp_path / "scenario.json")
    dragged = uavlib.load_scenario(tmp_path / "scenario.json")
    moved = dragged.positions_m - scenario.positions_m
    assert moved[1, 0] < -1000 and moved[1, 1] < -300 and (moved != 0).sum() == 2
    expect(duration).to_have_text(f"{uavlib.solve(dragged).duration_s:.1f}")

    page.locator(".widget-play button").first.click()
    expect(page.locator(".uav-serving")).to_have_text(re.compile(r"At [1-9]\d* s: (from|to) [sd]\d"))

    (tmp_path / "sites.csv").write_text("name,x,y\n<b>one</b>,0,0\ntwo,900,0\n")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload sites").click()
    chooser.value.set_files(tmp_path / "sites.csv")
    expect(page.locator(".uav-user")).to_have_count(2)
    expect(page.locator(".uav-canvas")).to_contain_text("from <b>one</b>")
    page.close()


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_each_notebooks_slider_changes_its_picture(run, name):
    page = run(name)
    picture, failure = page.locator(".uav-slider img"), page.locator(".jp-OutputArea .ansi-red-fg")
    expect(picture.or_(failure).first).to_be_attached()
    assert failure.count() == 0
    expect(picture).to_have_attribute("src", re.compile("blob:"))
    before = picture.get_attribute("src")
    press_slider(page, ".uav-slider", 0.95)
    page.mouse.up()
    expect(picture).not_to_have_attribute("src", before)
    expect(page.locator(".uav-slider .widget-html-content")).to_have_text("")
    page.evaluate("window.jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.close()
