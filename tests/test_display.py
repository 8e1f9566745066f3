"""What a scenario, a plan, its summary and a route show as a cell's last line."""

import base64
import pickle
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from IPython.core.formatters import DisplayFormatter

import uavlib
from uavlib import Flow, Plan, Scenario, User

NAME = "<b>&\x07$a$"
SCENARIO = Scenario("one-time", (User(NAME, 0, 0), User("far", 400, 300)), (Flow(NAME, "uav", data_mbit=1),))
PLAN = Plan(SCENARIO, [0, 10], [0, 400], [0, 300], [[1]], [[0.01]])


def shown(thing):
    """The cell's plain text and HTML, and the map's elements by kind."""
    bundle = DisplayFormatter().format(thing)[0]
    svg = ElementTree.fromstring(base64.b64decode(re.search(r"base64,([^\"]+)", bundle["text/html"])[1]))
    return (
        bundle["text/plain"],
        bundle["text/html"],
        {kind: svg.findall(f"{{*}}{kind}") for kind in ("text", "polyline")},
    )


@pytest.mark.parametrize("thing", [SCENARIO, PLAN, PLAN.summary()], ids=["scenario", "plan", "summary"])
def test_names_stay_text_in_the_table_and_on_the_map(thing):
    _, html, drawn = shown(thing)
    assert "<table" in html and "&lt;b&gt;&amp;" in html and "<b>" not in html
    assert [text.text for text in drawn["text"]] == ["<b>&$a$", "far", "400 m across"]
    assert len(drawn["polyline"]) == (thing is not SCENARIO)


def test_the_summary_is_a_string_that_shows_its_lines():
    summary = PLAN.summary()
    assert isinstance(summary, str) and shown(summary)[0] == summary and "\n" in summary
    assert pickle.loads(pickle.dumps(summary)) == summary


@pytest.mark.parametrize("closed", [True, False])
def test_a_route_is_drawn_closed_only_if_it_is(closed):
    _, html, drawn = shown(uavlib.shortest_route([(0, 0), (3, 0), (3, 4)], closed, solver="free"))
    assert len(drawn["polyline"][0].get("points").split()) == 3 + closed
    assert ("and back" in html) == closed and ("12.0" if closed else "7.0") in html


def test_a_large_scenario_stays_small_and_says_what_was_read():
    users = tuple(User(f"site {i}", i, 0) for i in range(200))
    scenario = Scenario("PERIODIC", users, tuple(Flow(user.name, "uav", rate_mbps=1) for user in users))
    read = replace(scenario, source="200 sites from <a>.csv")
    plain, html, drawn = shown(read)
    assert read == scenario and read.periodic and "200 sites from <a>.csv" in plain
    assert "and 188 more" in html and "from &lt;a&gt;.csv" in html and len(drawn["text"]) == 1


def test_long_names_that_differ_at_the_end_stay_apart_on_the_map():
    users = tuple(User(f"weather station {i}", i, 0) for i in (11, 12))
    drawn = shown(Scenario("one-time", users, (Flow(users[0].name, "uav", data_mbit=1),)))[2]
    assert [text.text for text in drawn["text"][:2]] == ["weath…n 11", "weath…n 12"]
