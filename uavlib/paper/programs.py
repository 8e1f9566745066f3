"""(P1.4), (P1.5), (P2.3) and (P2.4) in CVXPY, with the constraints in the paper's order.

Each is written once for a ``Shape``, with parameters in place of its numbers. ``model`` works those out, and solves.
Arrays have a row for each link and a column for each slot. ``met`` is a link's rate as a multiple of the mean rate
that would meet its demand.
"""

from functools import lru_cache
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ..solvers.template import Template


class Shape(NamedTuple):
    """All that a subproblem's form depends on."""

    periodic: bool
    slots: int
    sender: tuple[int, ...]  # of each link
    relays: tuple[tuple[int, int], ...]  # the uplink and downlink of each flow that must obey information causality
    thread: int  # a program holds its last answer, so threads must not share one


@lru_cache(maxsize=4)
def allocation_program(shape: Shape) -> tuple[Template, cp.Variable, cp.Expression]:
    """(P1.4) or (P2.3), with its shares of the band, and its powers as fractions of the sender's budget."""
    sender, size = np.array(shape.sender), (len(shape.sender), shape.slots)
    senders = (sender == np.unique(sender)[:, None]).astype(float)  # a row for each, marking its links
    alone = senders.sum(axis=1)[sender] == 1  # a sender with one link uses all of its power
    data = {key: cp.Parameter(size, nonneg=True) for key in ("worth", "worth_log_c", "one_over_c", "snr_over_c")}

    share = cp.Variable(size)  # α and β; rel_entr below keeps them from being negative
    power: cp.Expression = cp.Constant(np.ones(size) * alone[:, None])
    limits = []
    if not alone.all():
        power = power + np.eye(len(sender))[:, ~alone] @ cp.Variable((int((~alone).sum()), shape.slots), nonneg=True)
        limits.append(senders[np.unique(sender[~alone])] @ power <= 1)
    limits.append(cp.sum(share, axis=0) <= 1)
    # α ln(1 + p γ / α) = α ln c - rel_entr(α, (α + p γ) / c) for any c > 0
    entropy = cp.rel_entr(share, cp.multiply(data["one_over_c"], share) + cp.multiply(data["snr_over_c"], power))
    met = cp.multiply(data["worth_log_c"], share) - cp.multiply(data["worth"], entropy)

    eta = cp.Variable()
    totals, causality = _delivered(shape, met, cp.sum(met, axis=1))
    # Any positive factor gives the same optimum. Clarabel takes fewest iterations with one of this size.
    problem = cp.Problem(cp.Maximize(30 * shape.slots * eta), [totals >= shape.slots * eta, *causality, *limits])
    return Template("(P1.4)" if shape.periodic else "(P2.3)", problem, data), share, power


@lru_cache(maxsize=4)
def move_program(shape: Shape, tie_break: float) -> tuple[Template, cp.Expression]:
    """(P1.5) or (P2.4), with its shift Δ of each slot from the present path, shape (2, slots).

    Beside η, the objective gives the weight ``tie_break`` to the mean of all demands. That costs at most the same
    share of η, because no demand is credited with more than 2 η.
    """
    links, count = len(shape.sender), shape.slots
    data = {key: cp.Parameter((links, count)) for key in ("met", "per_x", "per_y", "per_square")}
    data |= {"total": cp.Parameter(links), "legs": cp.Parameter((2, count - 1)), "longest": cp.Parameter(count - 1)}

    variables = cp.Variable((3, count))  # Δx, Δy, and a bound on |Δ|² that makes every rate affine
    shift, for_each_link = variables[:2], np.ones((links, 1))
    dx, dy, square = (for_each_link @ variables[row : row + 1] for row in range(3))
    loss = cp.multiply(data["per_x"], dx) + cp.multiply(data["per_y"], dy) + cp.multiply(data["per_square"], square)
    squares = cp.Variable((1, count))
    limits = [
        cp.SOC(1 + squares[0], cp.vstack([1 - squares, 2 * shift])),  # |Δ|² ≤ squares, as a cone
        squares[0] <= variables[2],
        cp.SOC(data["longest"], data["legs"] + cp.diff(shift, axis=1)),  # |q[n+1] - q[n]| ≤ Dmax
    ]
    if shape.periodic:
        limits.append(shift[:, 0] == shift[:, -1])

    totals, causality = _delivered(shape, data["met"] - loss, data["total"] - cp.sum(loss, axis=1))  # Proposition 1
    eta, credit = cp.Variable(), cp.Variable(totals.shape)
    demands = [totals >= count * credit, credit >= eta, credit <= 2 * eta]
    # The large factor makes Clarabel go on until it has settled the tie too.
    objective = cp.Maximize(100 * count * (eta + tie_break * cp.mean(credit)))
    problem = cp.Problem(objective, [*demands, *causality, *limits])
    return Template("(P1.5)" if shape.periodic else "(P2.4)", problem, data), shift


def _delivered(shape: Shape, met: cp.Expression, sums: cp.Expression) -> tuple[cp.Expression, list[cp.Constraint]]:
    """What counts towards each demand, given ``met`` and its ``sums`` over the slots. Relays add causality."""
    if not shape.relays:
        return sums, []
    up, down = np.transpose(shape.relays)
    forwarded = cp.Variable((len(up), shape.slots - 1))  # the paper's slack variable R^r, for n = 2..N
    # Causality: what is on board is never negative. The factor only sets a unit that suits Clarabel.
    buffer = shape.slots / 10 * cp.Variable(forwarded.shape, nonneg=True)
    before = cp.hstack([np.zeros((len(up), 1)), buffer[:, :-1]])
    causality = [forwarded <= met[down, 1:], buffer <= before + met[up, :-1] - forwarded]
    totals, others = cp.sum(forwarded, axis=1), np.setdiff1d(np.arange(len(shape.sender)), shape.relays)
    return cp.hstack([sums[others], totals]) if len(others) else totals, causality
