"""A plan in a few lines of text."""

from .plan import Plan

MOST_FLOWS = 12


def summarise(plan: Plan) -> str:
    scenario, report = plan.scenario, plan.check()
    unit = "Mbps" if scenario.periodic else "Mbit"
    if plan.duration_s == 0:
        lines = [f"Period 0 s: hover at x = {plan.x_m[0]:.1f} m, y = {plan.y_m[0]:.1f} m"]
    else:
        lines = [
            f"{'Period' if scenario.periodic else 'Duration'} {plan.duration_s:.1f} s ({plan.method} method)",
            f"Lower bound {plan.lower_bound_s:.1f} s, gap {plan.gap:.1%}",
            f"Distance {plan.distance_m:.0f} m",
        ]
    worst = sorted(range(len(scenario.flows)), key=report.delivered.__getitem__)[:MOST_FLOWS]
    for index in sorted(worst):
        flow, share = scenario.flows[index], report.delivered[index]
        amount = f"{share * flow.demand:.5g} of {flow.demand:g} {unit} ({share:.1%})"
        lines.append(f"  {flow.source} -> {flow.target}: {amount}")
    if len(scenario.flows) > MOST_FLOWS:
        rest = len(scenario.flows) - MOST_FLOWS
        lines.append(f"  and {rest} more, with at least {report.delivered[worst[-1]]:.1%} each")
    lines.append(
        "Check: holds in continuous time" if report.ok else "Check: FAILS; " + "; ".join(report.faults)
    )
    return "\n".join(lines)
