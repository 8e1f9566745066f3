"""The widgets in a real JupyterLab, in a real browser, on a screen of 1280 × 720."""

import json
import os
import re

import pytest
from jupyter_browser import NOTEBOOKS, WAIT_MS, find_browser, lab, press_slider, set_theme, type_in_slider

import uavlib
import uavplan
from uavlib.paper.printed import PRINTED_TIMES
from uavlib.scenario.file import scenario_to_dict

WIDGET = "application/vnd.jupyter.widget-view+json"
WITH_SLIDERS = sorted(path.stem for path in NOTEBOOKS.glob("[0-9]*.py") if "slider(" in path.read_text("utf-8"))

pytestmark = pytest.mark.skipif(
    find_browser() is None and not os.environ.get("UAVLIB_REQUIRE_BROWSER"),
    reason="no Chromium on PATH, so the widgets were not tried in a browser",
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with lab(tmp_path_factory.mktemp("lab")) as run:
        yield run


@pytest.fixture(scope="module")
def notebook_8(run):
    page = run("10_explorer")
    expect(page.locator(".jp-RenderedImage img")).to_be_attached()  # the still, from the last cell
    return page


@pytest.fixture
def page(notebook_8, tmp_path):
    """The explorer, put back to the paper's one-time case and the joint planner."""
    if menu(notebook_8, "Method").is_enabled():  # otherwise the joint planner is the only choice
        menu(notebook_8, "Method").select_option(label="joint planner")
    text = json.dumps(scenario_to_dict(uavlib.paper_scenario()))
    upload(notebook_8, tmp_path / f"{tmp_path.name}.json", text)
    expect(notebook_8.locator(".uav-message")).to_contain_text(tmp_path.name)
    expect_plan_of(notebook_8, uavlib.paper_scenario())
    return notebook_8


def expect(locator):
    from playwright import sync_api

    sync_api.expect.set_options(timeout=WAIT_MS)
    return sync_api.expect(locator)


def expect_plan_of(page, scenario):
    expect(page.locator(".uav-duration")).to_have_text(f"{uavplan.solve(scenario).duration_s:.1f}")
    expect(page.locator(".uav-busy")).not_to_contain_text("⏳")


def menu(page, label):
    return page.locator(".uav-explorer").get_by_label(label, exact=True)


def button(page, text):
    return page.locator(".uav-explorer").get_by_role("button", name=text)


def upload(page, path, text):
    path.write_text(text)
    with page.expect_file_chooser() as chooser:
        button(page, "Upload sites").click()
    chooser.value.set_files(path)


def downloaded(page, what, folder):
    with page.expect_download() as download:
        button(page, f"Download {what}").click()
    download.value.save_as(folder / "download.json")
    return (uavlib.load_plan if what == "plan" else uavplan.load_scenario)(folder / "download.json")


def expect_to_fit(page):
    explorer = page.locator(".uav-explorer")
    explorer.evaluate("element => element.scrollIntoView({block: 'center'})")
    expect(explorer).to_be_in_viewport(ratio=0.999)
    assert explorer.evaluate("element => element.scrollWidth <= element.clientWidth")


def test_sliders_and_dragging_lead_to_the_plan_that_solve_gives(page, tmp_path):
    expect(page.locator(".uav-remark")).to_contain_text("No plan can take less")
    expect(page.locator(".uav-buffer-label")).to_have_text(["s1 → d1", "s2 → d2", "s3 → d3"])
    for what, start in (("picture", b"\x89PNG"), ("mission", b"PK")):
        with page.expect_download() as download:
            button(page, f"Download {what}").click()
        assert download.value.path().read_bytes().startswith(start)
    press_slider(page, ".uav-demand", 2 / 3)
    page.mouse.up()
    readout = page.locator(".uav-demand .widget-readout")
    scenario = downloaded(page, "scenario", tmp_path)
    assert scenario.flows[0].demand == pytest.approx(1000, rel=0.1)  # two thirds from 10 to 10,000, by logarithms
    expect(readout).to_have_text(f"{scenario.flows[0].demand:g}")
    expect_plan_of(page, scenario)

    user = page.locator('.uav-user[data-name="s2"]')
    user.hover()
    box = user.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] - 60, box["y"] + 40, steps=5)
    page.mouse.up()
    dragged = downloaded(page, "scenario", tmp_path)
    moved = dragged.positions_m - scenario.positions_m
    assert moved[1, 0] < -500 and moved[1, 1] < -200 and (moved != 0).sum() == 2
    expect(page.locator(".uav-busy")).not_to_contain_text("⏳")
    assert downloaded(page, "plan", tmp_path).scenario == dragged

    button(page, "Play").click()
    expect(page.locator(".uav-serving")).to_have_text(re.compile(r"At [1-9]\d* s: (from|to) [sd]\d"))


def test_a_preset_shows_its_figure(page, tmp_path):
    times = set()
    for case in PRINTED_TIMES[:2]:
        name = f"Figure {case.figure[0]}({case.figure[1]})"
        menu(page, "Paper's figure").select_option(label=f"{name}: {case.demand:g} Mbps, {case.init}")
        words = f"{name} of the paper has {case.seconds} s"
        expect(page.locator(".uav-headline")).to_contain_text(words)
        plan = downloaded(page, "plan", tmp_path)
        assert (plan.method, plan.details["init"]) == ("paper", case.init)
        assert plan.scenario == uavlib.paper_scenario(case.operation, case.demand)
        expect(page.locator(".uav-duration")).to_have_text(f"{plan.duration_s:.1f}")
        times.add(plan.duration_s)
    assert len(times) == 2
    expect_to_fit(page)
    menu(page, "Method").select_option(label="joint planner")
    expect(menu(page, "Paper's figure")).to_have_value("")


def test_a_refusal_marks_the_old_plan_and_downloads_what_the_controls_show(page, tmp_path):
    menu(page, "Operation").select_option("periodic")
    expect(page.locator(".uav-demand")).to_contain_text("Rate")
    type_in_slider(page, ".uav-demand", 0.1)
    expect(page.locator(".uav-headline")).to_contain_text("hovering in one place is enough")
    expect(button(page, "Play")).to_be_disabled()
    expect(page.locator(".uav-stale-mark")).to_be_hidden()

    type_in_slider(page, ".uav-demand", 15)
    expect(page.locator(".uav-headline")).to_have_text("No plan for these settings.")
    expect(page.locator(".uav-remark")).to_contain_text("largest share")
    expect(page.locator(".uav-stale-mark")).to_be_visible()
    expect(button(page, "Download plan")).to_be_disabled()
    assert downloaded(page, "scenario", tmp_path) == uavlib.paper_scenario("periodic", 15)
    expect_to_fit(page)


def test_going_periodic_leaves_the_pdp_start(page):
    expect(menu(page, "Start")).to_be_disabled()
    menu(page, "Method").select_option(label="paper's method (slow)")
    menu(page, "Start").select_option("pdp")
    menu(page, "Operation").select_option("periodic")
    expect(page.locator(".uav-headline")).to_have_text(re.compile("Period .* by the paper's method"))
    expect(menu(page, "Start").locator("option")).to_have_text(["proposed", "circle", "tsp"])
    expect(page.locator(".uav-warning")).to_have_count(0)


def test_an_upload_reframes_the_map_and_disables_what_does_nothing(page, tmp_path):
    upload(page, tmp_path / "sites.csv", "name,x_m,y_m\n<b>one</b>,3000,3000\ntwo,3200,3000\n")
    expect(page.locator(".uav-user")).to_have_count(2)
    expect(page.locator(".uav-canvas")).to_contain_text("from <b>one</b>")
    expect(page.locator(".uav-message")).to_contain_text("sites.csv")
    one, two = (user.bounding_box()["x"] for user in page.locator(".uav-user").all())
    assert two - one > page.locator(".uav-map rect").bounding_box()["width"] / 2

    expect(page.locator(".uav-uav_power_mw [disabled]").first).to_be_attached()  # the UAV sends nothing
    expect(page.locator(".uav-user_power_mw [disabled]")).to_have_count(0)
    button(page, "Remove user").click()
    expect(button(page, "Remove user")).to_be_disabled()


def test_an_upload_error_offers_buttons_and_names_no_flag(page, tmp_path):
    upload(page, tmp_path / "huge.csv", "0,0\n" * 3_000_000)
    expect(page.locator(".uav-message")).to_contain_text("larger than the limit")
    upload(page, tmp_path / "sites.csv", "x,y\n6.11,52.11\n6.12,52.12\n")
    expect(page.locator(".uav-message")).to_contain_text("Not loaded: sites.csv")
    assert "--" not in page.locator(".uav-explorer").inner_text()
    expect_to_fit(page)
    page.locator(".uav-remedies button").first.click()  # x is the longitude
    expect(page.locator(".uav-user")).to_have_count(2)
    expect(page.locator(".uav-remedies button")).to_have_count(0)
    assert downloaded(page, "scenario", tmp_path).origin == pytest.approx((52.115, 6.115), abs=0.01)


@pytest.mark.parametrize("theme", ["Dark", "Light"])
def test_it_fits_the_screen_and_follows_the_theme(page, theme):
    def brightness(selector, style):
        colour = page.locator(selector).first.evaluate(f"element => getComputedStyle(element).{style}")
        return sum(map(int, re.findall(r"\d+", colour)[:3])) / 765

    set_theme(page, theme)
    expect_to_fit(page)
    assert min(track.bounding_box()["width"] for track in page.locator(".uav-explorer .noUi-base").all()) > 200
    paper = brightness(".uav-explorer", "backgroundColor")
    assert (paper < 0.5) == (theme == "Dark")
    for ink in (brightness(".uav-path", "stroke"), brightness(".uav-canvas text", "fill")):
        assert abs(ink - paper) > 0.7


@pytest.mark.parametrize("name", WITH_SLIDERS if os.environ.get("UAVLIB_ALL_SLIDERS") else WITH_SLIDERS[:1])
def test_a_notebooks_slider_changes_its_picture_and_hides_its_still(run, name):
    page, slider = run(name), ":nth-match(.uav-slider, 1)"
    picture, failure = page.locator(f"{slider} img"), page.locator(".jp-OutputArea .ansi-red-fg")
    expect(picture.or_(failure).first).to_be_attached()
    assert failure.count() == 0
    expect(picture).to_have_attribute("src", re.compile("blob:"))
    expect(page.locator(".jp-OutputArea-output:has(.uav-slider)").first.locator("img")).to_have_count(1)
    before = picture.get_attribute("src")
    press_slider(page, slider, 0.95)
    page.mouse.up()
    expect(picture).not_to_have_attribute("src", before)
    expect(page.locator(f"{slider} .widget-html-content")).to_have_text("")

    outputs = page.evaluate("window.jupyterapp.shell.currentWidget.model.toJSON().cells.flatMap(c => c.outputs ?? [])")
    assert any({WIDGET, "image/png"} <= output.get("data", {}).keys() for output in outputs)
    page.evaluate("window.jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.close()


def test_no_fly_zones_are_drawn(page, tmp_path):
    keys = scenario_to_dict(uavlib.paper_scenario())
    keys["no_fly"] = [{"x_m": 3000, "y_m": 3000, "radius_m": 900}, {"corners_m": [[0, 0], [2000, 0], [900, 2500]]}]
    upload(page, tmp_path / "zones.json", json.dumps(keys))
    expect(page.locator(".uav-zone")).to_have_count(2)
    expect_plan_of(page, uavplan.load_scenario(tmp_path / "zones.json"))


def test_the_channel_and_the_objective_change_the_plan_and_a_figure_resets_them(page, tmp_path):
    menu(page, "Channel").select_option(label="a radio with a range of 400 m")
    expect(page.locator(".uav-range")).to_have_count(6)
    expect(page.locator(".uav-bandwidth_mhz [disabled]").first).to_be_attached()
    expect(menu(page, "Method")).to_be_disabled()
    menu(page, "Channel").select_option(label="urban")
    expect(page.locator(".uav-range")).to_have_count(0)
    menu(page, "Objective").select_option(label="least energy")
    urban = uavlib.over_ground(uavlib.paper_scenario(), "urban")
    expect(page.locator(".uav-energy")).to_be_visible()
    expect(page.locator(".uav-busy")).not_to_contain_text("⏳")
    plan = downloaded(page, "plan", tmp_path)
    assert (plan.scenario, plan.objective) == (urban, "energy")
    assert plan.energy_wh() == pytest.approx(uavplan.solve(urban, objective="energy").energy_wh(), rel=0.002)
    expect(page.locator(".uav-energy")).to_have_text(f"{plan.energy_wh():.2f}")
    expect_to_fit(page)

    menu(page, "Paper's figure").select_option(label="Figure 3(b): 2 Mbps, tsp")
    expect(menu(page, "Channel")).to_have_value("free space, as in the paper")
    expect(menu(page, "Objective")).to_have_value("least time, as in the paper")
    expect(menu(page, "Objective")).to_be_disabled()
    expect(menu(page, "Method")).to_be_enabled()
