"""Solve Figure 8, Figure 5's TSP curve and the ten times until Algorithm 1 has converged.

From a poor start, η creeps up for dozens of rounds. So this takes far longer than the figures, which read its result
from uavlib/data/converged.csv.
"""

from pathlib import Path

from uavlib import paper_scenario, solve_paper
from uavlib.paper.printed import PRINTED_TIMES
from uavlib.paper.search import CONVERGED
from uavlib.paper.simulation import CURVES
from uavlib.safe_io import write_text
from uavlib.solvers.parallel import as_finished, with_progress_bar

TABLE = Path(__file__).parents[1] / "uavlib" / "data" / "converged.csv"


def row(case: tuple[str, float, str]) -> tuple[str, float, str, float]:
    operation, demand, start = case
    return *case, round(solve_paper(paper_scenario(operation, demand), start, rule=CONVERGED).duration_s, 2)


if __name__ == "__main__":
    cases = {(case.operation, case.demand, case.init) for case in PRINTED_TIMES}
    cases |= {
        ("one-time", mbit, start) for mbit in CURVES["one-time"]["demands"] for start in CURVES["one-time"]["starts"]
    }
    cases |= {("periodic", mbps, "tsp") for mbps in CURVES["periodic"]["demands"]}
    rows = sorted(with_progress_bar(as_finished(row, sorted(cases), None), len(cases), "converging"))
    write_text(TABLE, "operation,demand,start,duration_s\n" + "".join(",".join(map(str, each)) + "\n" for each in rows))
