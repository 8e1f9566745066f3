"""What the explorer says about a plan, as HTML. Anything that may hold users' text is escaped here."""

from html import escape

from uavlib.errors import UavlibError
from uavlib.paper.printed import PrintedTime
from uavlib.plan import Plan

from .request import Answer, Request

NO_WAYPOINTS = "The archive holds the plan and its schedule. For waypoints too, upload sites in degrees."


def figure_name(case: PrintedTime) -> str:
    return f"Figure {case.figure[:-1]}({case.figure[-1]})"


def headline(request: Request, answer: Answer) -> str:
    plan, overlay, proposed = answer
    what = "Period" if plan.scenario.periodic else "Duration"
    text = f'<b>{what} <span class="uav-duration">{plan.duration_s:.1f}</span> s</b>'
    if plan.objective == "energy":
        text = f'<b>Energy <span class="uav-energy">{plan.energy_wh():.2f}</span> Wh</b> in {plan.duration_s:.1f} s'
    if _only_hovers(plan):
        text += ": hovering in one place is enough"
    else:
        text += " by the paper's method" if plan.method == "paper" else " by the joint planner"
    if overlay:
        text += f"; the paper's method takes {overlay.duration_s:.1f} s"
    if proposed:
        text += f" from the {request.init} start, and {proposed.duration_s:.1f} s from its proposed one"
    if (case := request.figure) and (overlay or plan.method == "paper"):
        text += f". <b>{figure_name(case)} of the paper has {case.seconds:g} s</b>"
    if not (report := plan.check()).ok:
        text += f". In flight it meets {min(report.delivered):.1%} of the demand"
    return text + "."


def gap_line(plan: Plan) -> str:
    if _only_hovers(plan):
        return "The UAV meets every rate without moving. Raise the rate to make it fly."
    bound = f"{plan.lower_bound_wh:.2f} Wh" if plan.objective == "energy" else f"{plan.lower_bound_s:.1f} s"
    if float(bound.split()[0]) == 0:
        return "No useful lower bound is known for these settings."
    proof = f"No plan can take less than {bound}."
    if plan.gap < 0.01:
        return f"{proof} This one is within 1% of that."
    return f"{proof} So a better plan could save at most {plan.gap:.0%}; how much of that is possible is not known."


def cause(error: Exception) -> str:
    """Plain text. An error that uavlib did not raise on purpose needs its type to be understood."""
    return str(error) if isinstance(error, UavlibError) else f"{type(error).__name__}: {error}"


def note(text: str) -> str:
    return f"<div>{escape(text)}</div>"


def warning(text: str) -> str:
    return f'<div class="uav-warning">{escape(text)}</div>'


def _only_hovers(plan: Plan) -> bool:
    return plan.scenario.periodic and plan.distance_m == 0
