import base64
import html
import json
import re
import subprocess
import sys
import threading
import zipfile
from dataclasses import replace

import pytest
from helpers import make

import uavlib
import uavplan
from uavlib import Flow, Radio
from uavlib.paper.printed import PRINTED_TIMES
from uavlib.scenario.file import scenario_to_dict
from uavlib.widgets.slider import slider
from uavplan import explorer
from uavplan.widgets import controls, edits, request, words
from uavplan.widgets import edits as channels

SMALL = make([(0, 0), (900, 0), (0, 700)], [("a", "b", 200), ("uav", "c", 100)])


@pytest.fixture
def view():
    view = explorer(SMALL)
    yield view
    assert view.wait(120)


def settled(view):
    assert view.wait(120) and not view._busy.value
    return view.plan


def upload(view, name, text):
    view._on_canvas({"type": "upload", "name": name}, [text.encode()])


def test_sliders_keep_proportions():
    assert [flow.demand for flow in edits.with_setting(SMALL, "demand", 300).flows] == pytest.approx([400, 200])
    assert [f.rate_mbps for f in edits.with_operation(SMALL, "periodic", 3).flows] == pytest.approx([4, 2])
    for key in edits.settings(SMALL):
        assert edits.settings(edits.with_setting(SMALL, key, 17)) == pytest.approx(edits.settings(SMALL) | {key: 17})


def test_users_are_added_removed_and_given_modes():
    assert edits.add_user(SMALL, (5, 6)).flows[-1] == Flow("u1", "uav", 150)
    assert edits.remove_user(SMALL, "a").flows == (Flow("uav", "b", 200), Flow("uav", "c", 100))
    assert edits.with_mode(SMALL, "a", "relays to c").flows == (Flow("uav", "b", 200), Flow("a", "c", 150))
    for mode in edits.modes(SMALL, "c"):
        assert edits.mode_of(edits.with_mode(SMALL, "c", mode), "c") == mode
    with pytest.raises(uavlib.InputError, match="at least one"):
        edits.remove_user(make([(0, 0)], [("a", "uav", 1)]), "a")


def test_controls_lead_to_the_plan_that_solve_gives(view):
    view._controls.sliders["max_speed_mps"].value = 20
    view._on_canvas({"type": "move", "name": "b", "x": 1500, "y": 10})
    expected = uavplan.solve(
        make([(0, 0), (1500, 10), (0, 700)], [("a", "b", 200), ("uav", "c", 100)], max_speed_mps=20)
    )
    assert settled(view).scenario == expected.scenario and f">{expected.duration_s:.1f}<" in view._headline.value
    view._controls.operation.value = "periodic"
    assert settled(view).scenario.periodic and view._controls.sliders["demand"].description == "Rate (Mbps)"


def test_every_preset_asks_for_its_figure_by_the_papers_method():
    asked = []
    menu = controls.Controls(request.Request(SMALL), lambda wish, afresh: asked.append(wish), print).preset
    for case in PRINTED_TIMES:
        menu.value = case
        wish = asked[-1]
        assert wish == request.Request(uavlib.paper_scenario(case.operation, case.demand), "paper", case.init)
        assert wish.figure == case
        assert replace(wish, method="joint").figure is None
        assert wish.with_scenario(edits.with_setting(wish.scenario, "altitude_m", 60)).figure is None


def test_the_paper_is_laid_over_the_joint_plan(view):
    view._controls.method.value = "both"
    assert "paper" in view._busy.value
    assert settled(view).method == "joint" and view._canvas.scene["overlay"] and view._canvas.scene["initial"]


def test_the_papers_method_is_not_offered_where_it_does_not_apply(view):
    view._controls.method.value = "paper"
    in_turn = replace(SMALL, radio=Radio(access="tdma"))
    upload(view, "field.json", json.dumps(scenario_to_dict(in_turn)))
    assert settled(view).method == "joint" and view.plan.scenario == in_turn and view._controls.method.disabled


def test_a_refusal_keeps_the_last_plan_and_marks_it(view):
    view._controls.operation.value = "periodic"
    good = settled(view)
    view._controls.sliders["demand"].value = 30
    assert settled(view) is good and view._canvas.stale and "largest share" in view.refusal
    view._controls.sliders["demand"].value = 3
    assert settled(view).scenario == view.scenario and not view._canvas.stale and not view.refusal


def test_a_scenario_that_is_refused_from_the_start():
    view = explorer(uavlib.paper_scenario("periodic", 300))
    assert view.plan is None and "no plan meets the rates" in view.refusal
    assert view._controls.sliders["demand"].value == 300
    with pytest.raises(uavlib.InputError, match="takes a Plan"):
        uavlib.plots.plot_plan(view.plan)


@pytest.mark.parametrize(
    "name, text",
    [
        ("<b>.csv", "x,y\n1,\n"),
        ("empty.csv", ""),
        ("no positions.csv", "a,b,c\n1,2,3\n"),
        ("swapped.csv", "lat,lon\n120,30\n121,30\n"),
        ("either.csv", "x,y\n6.11,52.11\n6.12,52.12\n"),
        ("destination.csv", "name,x,y,to\na,0,0,nobody\nb,500,0,\n"),
        ("many.csv", "x,y\n" + "".join(f"{1000 + 7 * i},{i * i}\n" for i in range(2001))),
        ("beside.toml", 'operation = "one-time"\nusers = "sites.csv"\n'),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_upload_changes_nothing_and_names_no_flag(view, name, text):
    upload(view, name, text)
    assert view.scenario == SMALL and not view._canvas.stale
    assert "Not loaded" in view._message.value and not re.search("--[a-z]|<b>", view._message.value)


def test_upload_and_download(view, monkeypatch, tmp_path):
    upload(view, "sites.csv", "name;lat;lon\nA;52,1;6,1\nB;52,11;6,1\n")
    assert [user.name for user in settled(view).scenario.users] == ["A", "B"]
    assert html.escape(view.scenario.source) in view._message.value and "sites.csv" in view.scenario.source
    monkeypatch.setattr(view._canvas, "send", lambda file, data: (tmp_path / file["name"]).write_bytes(data[0]))
    for what in ("scenario", "plan", "picture", "mission"):
        view._on_canvas({"type": f"download {what}"})
    assert uavplan.load_scenario(tmp_path / "scenario.json") == view.scenario
    assert json.loads((tmp_path / "plan.json").read_text())["duration_s"] == view.plan.duration_s
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert {"mission.plan", "schedule.csv"} <= set(zipfile.ZipFile(tmp_path / "mission.zip").namelist())
    assert "too fast for the autopilot" in view._message.value


@pytest.mark.parametrize("method", ["paper", "both"])
def test_another_start_is_shown_beside_the_proposed_one(view, method):
    view._ask(request.Request(SMALL, method, "circle"))
    proposed_s = uavlib.solve_paper(SMALL).duration_s
    settled(view)
    assert f"from the circle start, and {proposed_s:.1f} s from its proposed one" in view._headline.value


def test_a_clamped_value_is_named(view):
    view._controls.sliders["max_speed_mps"].value = 500
    assert view.scenario.uav.max_speed_mps == 60 and "limit of 60" in view._message.value
    view._controls.sliders["max_speed_mps"].value = 30
    assert not view._message.value


def test_a_gap_is_not_called_slack_and_a_bound_of_0_is_not_printed(view):
    assert "not known" in words.gap_line(replace(view.plan, lower_bound_s=1.0))
    assert "0" not in words.gap_line(replace(view.plan, lower_bound_s=0.01))


def test_a_list_of_rates_switches_the_operation(view):
    upload(view, "rates.csv", "name,x,y,rate_mbps\na,0,0,1\nb,500,0,2\n")
    assert view._controls.operation.value == "periodic" and [flow.rate_mbps for flow in view.scenario.flows] == [1, 2]


def test_an_uploads_warnings_are_shown(view):
    text = "name,x,y\nMünchen Süd,0,0\nKöln Mülheim,900,0\n"
    view._on_canvas({"type": "upload", "name": "old.csv"}, [text.encode("cp1252")])
    assert len(view.scenario.users) == 2 and "not UTF-8" in view._message.value and "--" not in view._message.value


def test_stale_requests_are_dropped(view, monkeypatch):
    started, release, asked, shown = threading.Event(), threading.Event(), [], []

    def slow(scenario, **options):
        asked.append(scenario.uav.altitude_m)
        started.set()
        assert release.wait(60)
        return uavplan.solve(scenario, **options)

    monkeypatch.setattr(request, "solve", slow)
    view._canvas.observe(lambda _: shown.append(view.plan.scenario.uav.altitude_m), "scene")
    for altitude_m in (60, 70, 80, 90):
        view._controls.sliders["altitude_m"].value = altitude_m
        assert started.wait(60)
    release.set()
    settled(view)
    assert set(asked) == {60, 90} and set(shown) == {90}


def test_a_notebook_slider_redraws_and_shows_errors():
    (control, message), picture = (
        (box := slider(lambda ax, x: ax.bar(0, 1 / x), "x", [0, 1, 2], 1)).children[0].children,
        box.children[1],
    )
    first = bytes(picture.value)
    control.value = 2
    assert bytes(picture.value) != first and not message.value
    control.value = 0
    assert "ZeroDivisionError" in message.value


def test_a_notebook_slider_keeps_a_small_still():
    def bundle(value):
        return slider(lambda ax, x: ax.bar(0, x), "Height (m)", [1, 2], value)._repr_mimebundle_()

    first = bundle(1)
    assert "application/vnd.jupyter.widget-view+json" in first and first["text/plain"].startswith("Height (m): 1.")
    png = base64.b64decode(first["image/png"])
    assert png.startswith(b"\x89PNG") and len(png) < 20_000
    assert bundle(1)["image/png"] == first["image/png"] != bundle(2)["image/png"]


def test_a_notebook_slider_does_not_load_the_joint_planner():
    code = "import sys, uavlib.widgets.slider; sys.exit('uavplan.planner' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_ground_follows_the_altitude_and_puts_the_papers_method_aside(view):
    view._controls.channel.value = "urban"
    view._controls.sliders["altitude_m"].value = 120
    high = replace(SMALL, uav=uavlib.Uav(altitude_m=120))
    assert settled(view).scenario == uavlib.over_ground(high, "urban")
    assert view._controls.channel.value == "urban" and view._controls.method.disabled
    view._controls.channel.value = channels.FREE_SPACE
    assert settled(view).scenario == high and not view._controls.method.disabled


@pytest.mark.parametrize("name", channels.READY_MADE)
@pytest.mark.parametrize("radio", [Radio(), Radio(access="fixed", snr_gap_db=3, gain_db_by_distance=[(0, -90)])])
def test_every_channel_is_recognised_and_can_be_left_again(name, radio):
    first = request.Request(replace(SMALL, radio=radio), "both")
    second = first.with_channel(name)
    assert channels.channel_of(second.scenario) == name and second.channels == first.channels
    assert (channels.OWN in second.channels) == (radio != Radio())
    assert second.method == ("both" if second.scenario == SMALL else "joint")
    assert second.with_channel(channels.channel_of(first.scenario)).scenario == first.scenario


def test_least_energy_gives_way_to_a_periodic_flight(view):
    view._controls.objective.value = "energy"
    expected = uavplan.solve(SMALL, objective="energy")
    assert settled(view).objective == "energy" and f">{expected.energy_wh():.2f}<" in view._headline.value
    assert f"{expected.lower_bound_wh:.2f} Wh" in view._remark.value and view._controls.method.disabled
    view._controls.operation.value = "periodic"
    assert settled(view).objective == view._controls.objective.value == "time" and view._controls.objective.disabled
