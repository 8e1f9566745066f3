"""The paper's ten times on our layout, under other readings of Algorithm 1."""

from joblib import Parallel, delayed

from uavlib import InfeasibleError, paper_scenario
from uavlib.paper.printed import AGREES, PRINTED_TIMES, PrintedTime
from uavlib.paper.search import RULE, Rule, solve_paper

RULES = {
    "Ours": RULE,
    "30 rounds": Rule(most_rounds=30),
    "Stop under 0.1 %": Rule(eta_tolerance=0.001),
    "Repeat step 4": Rule(most_moves=20),
    "Ties left to the solver": Rule(tie_break=0),
}


def time_s(case: PrintedTime, rule: Rule) -> float:
    try:
        return solve_paper(paper_scenario(case.operation, case.demand), case.init, rule=rule).duration_s
    except InfeasibleError:
        return float("inf")


def main() -> None:
    print("| Rule |", *(f"{case.figure} |" for case in PRINTED_TIMES), "Within 3 % |")
    print("|---" * (len(PRINTED_TIMES) + 2) + "|")
    print("| The paper |", *(f"{case.seconds} |" for case in PRINTED_TIMES), "|")
    for name, rule in RULES.items():
        times = Parallel(-1)(delayed(time_s)(case, rule) for case in PRINTED_TIMES)
        agreeing = sum(abs(ours / case.seconds - 1) <= AGREES for ours, case in zip(times, PRINTED_TIMES, strict=True))
        print(f"| {name} |", *(f"{ours:.1f} |" for ours in times), f"{agreeing} |", flush=True)
