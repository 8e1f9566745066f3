"""The merit function, which every step must lower (docs/derivation.md, section 3).

It is the cost, plus a logarithmic barrier of weight μ, plus an augmented Lagrangian term for each row. The rows
are not kept inside a barrier, so a flight may start short of its demands.
"""

import math
from typing import NamedTuple

import numpy as np

from ...solvers.jit import kernel
from ..problem import Problem
from .outcome import Outcome


class Duals(NamedTuple):
    """The dual variables. All but the prices are kept as z, a variable times its multiplier, which tends to μ."""

    prices: np.ndarray  # (rows,): the multipliers y of the rows
    wait: np.ndarray  # (slots,)
    share: np.ndarray  # (cells,)
    power: np.ndarray  # (cells,)


class Merit(NamedTuple):
    value: float
    implied_prices: np.ndarray  # (rows,): π, how fast the value falls as the row rises
    regularisation: np.ndarray  # (rows,): D, how far the row must fall to raise its implied price by 1


@kernel
def merit_of(now: Outcome, prices: np.ndarray, inverse_penalty: np.ndarray, mu: float) -> Merit:
    """M = cost - μ · log_sum + Σ over rows of the least, over a slack s > 0, of

    -y (g - s) + (g - s)² / (2 ρ) - μ log s,

    where g is the row's value, y its price and ρ its ``inverse_penalty``.
    """
    value, implied, regularisation = now.cost - mu * now.log_sum, np.empty(len(prices)), np.empty(len(prices))
    for row in range(len(prices)):
        rho = inverse_penalty[row]
        # The best slack is the positive root of s² - (g - ρ y) s - μ ρ. Either form avoids a cancellation.
        shifted = now.rows[row] - rho * prices[row]
        root = math.sqrt(shifted * shifted + 4 * mu * rho)
        slack = (shifted + root) / 2 if shifted > 0 else 2 * mu * rho / (root - shifted)
        residual = now.rows[row] - slack
        value += residual * (residual / (2 * rho) - prices[row]) - mu * math.log(slack)
        implied[row] = mu / slack
        regularisation[row] = rho + slack / max(prices[row], implied[row])
    return Merit(value, implied, regularisation)


@kernel
def inverse_penalties(problem: Problem, prices: np.ndarray, cost: float, tolerance: float) -> np.ndarray:
    """ρ for each row: such that falling short by about ``tolerance`` doubles the price of the row's demand."""
    link_rows, relays, total = problem.link_rows, len(problem.relays), prices.sum()
    cuts, rho = (len(prices) - link_rows) // max(relays, 1), np.empty(len(prices))
    for demand in range(link_rows + relays):
        first = demand if demand < link_rows else link_rows + (demand - link_rows) * cuts
        last = first + (1 if demand < link_rows else cuts)
        price = prices[first:last].sum() + 0.1 * total / (link_rows + relays)
        rho[first:last] = tolerance * min(1.0, max(0.01, cost / total)) / price
        if problem.periodic:  # or shrinking the loop to a point, and missing the rates, would look cheap
            rho[first] = min(rho[first], 0.3 * problem.deficit**2 / cost)
    return rho
