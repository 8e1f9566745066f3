"""One primal-dual Newton step on path, durations, bandwidth, power and prices together.

docs/derivation.md derives it, in sections 4 to 6. A link's share and power in a slot touch only that slot, and
are eliminated there. What is left couples few slots, and the prices, so a step takes time linear in the slots.
"""

from typing import NamedTuple

import numpy as np

from ...solvers.jit import inline, kernel
from ..problem import ASSIGNED, FIXED, Problem
from .assembly import Workspace, add_period, add_rows, add_slot, running_prices
from .flight import Packed, leg_of
from .layout import Layout, link_places, row_places, slot_places
from .link_terms import (
    LINK_SIZE,
    recover_radio,
)
from .merit import Duals, Merit
from .outcome import Outcome
from .skyline import Skyline, empty_system, factor, substitute
from .slot_terms import (
    MOVES,
    SLOT_DURATION,
    SLOT_SIZE,
    length_gradient,
)


class Step(NamedTuple):
    """Changes to a ``Packed`` flight's arrays and to the prices. Those to wait, share and power are relative."""

    knots: np.ndarray
    wait: np.ndarray
    share: np.ndarray  # of share · duration, or with fixed access of the share itself
    power: np.ndarray  # of power · duration
    prices: np.ndarray
    slope: float  # of the merit function along the step; NaN where the system was not that of a minimum


@kernel
def newton_step(
    problem: Problem,
    flight: Packed,
    duals: Duals,
    now: Outcome,
    layout: Layout,
    merit: Merit,
    mu: float,
    damping: float,
) -> Step:
    """The step from ``flight``, whose outcome is ``now``, for the barrier weight ``mu``. It solves

        [  H   -Jᵀ   Aᵀ ] [ Δx ]     [ ∇(cost + barrier) - Jᵀ y ]
        [ -J   -D    0  ] [ Δy ] = - [ D (π - y)                ]
        [  A    0    0  ] [ ν  ]     [ 0                        ]

    H is the Lagrangian's damped Hessian, and J the Jacobian of the rows. A Δx = 0 keeps the sums of the shares and
    of the powers at 1, with multipliers ν. The prices y are in ``duals``, and π and D in ``merit``.
    """
    slots, cells, rows = len(flight.wait), len(flight.link), len(duals.prices)
    system = empty_system(layout.top)
    work = Workspace(
        np.zeros((LINK_SIZE, LINK_SIZE)),
        np.zeros((SLOT_SIZE, SLOT_SIZE)),
        np.zeros((MOVES, MOVES)),
        running_prices(problem, duals.prices, slots),
        np.zeros((cells, MOVES)),
        np.zeros((cells, 2, LINK_SIZE)),
    )

    # Assemble the system, eliminating each link's share and power on the way.
    add_rows(system, layout, problem, duals.prices, merit)
    if problem.periodic:
        add_period(system, layout, problem, duals.prices, now)
    per_time = 1 / now.duration.sum() if problem.periodic else 1.0
    for n in range(slots):
        add_slot(system, work, layout, problem, flight, duals, now, n, per_time, mu, damping)

    # Solve it, and count its negative eigenvalues.
    is_minimum = factor(system) == layout.multipliers
    solution = substitute(system)

    # Recover the eliminated unknowns.
    slope = _merit_slope(system, duals.prices, merit) if is_minimum else np.nan
    step = Step(np.zeros(flight.knots.shape), np.zeros(slots), np.zeros(cells), np.zeros(cells), np.zeros(rows), slope)
    _read_knots_and_prices(step, solution, layout, problem)
    for n in range(slots):
        _back_substitute_slot(step, solution, work, layout, problem, flight, now, n)
    return step


@inline
def _merit_slope(factored: Skyline, prices: np.ndarray, merit: Merit) -> float:
    """∇Mᵀ Δx, which is twice the form's stationary value, less Σ D (π - y)²."""
    slope = factored.entries[-1]
    for row in range(len(prices)):
        slope -= merit.regularisation[row] * (merit.implied_prices[row] - prices[row]) ** 2
    return slope


@inline
def _read_knots_and_prices(step: Step, solution: np.ndarray, layout: Layout, problem: Problem) -> None:
    for k in range(len(step.knots)):
        step.knots[k, 0], step.knots[k, 1] = solution[layout.knot[k]], solution[layout.knot[k] + 1]
    for row in range(len(step.prices)):
        plus, minus = row_places(layout, problem, row)
        step.prices[row] = solution[plus] - solution[minus]


@inline
def _back_substitute_slot(
    step: Step,
    solution: np.ndarray,
    work: Workspace,
    layout: Layout,
    problem: Problem,
    flight: Packed,
    now: Outcome,
    n: int,
) -> None:
    """Fill in the changes to slot n's wait, shares and powers, which follow from the system's unknowns."""
    places, longer = slot_places(layout, flight, n), length_gradient(leg_of(flight, n))
    duration = solution[places[SLOT_DURATION]]
    step.wait[n] = duration * now.duration[n] / flight.wait[n]
    for i in range(MOVES):
        step.wait[n] -= problem.time_per_length * longer[i] * solution[places[i]] / flight.wait[n]
    if problem.access == ASSIGNED:
        return
    for cell in range(flight.first[n], flight.first[n + 1]):
        loss = 0.0
        for i in range(MOVES):
            loss += work.loss_gradient[cell, i] * solution[places[i]]
        others = link_places(layout, problem, n, cell, flight.link[cell])
        share, power = recover_radio(work.solved[cell], solution, others, loss, duration)
        step.share[cell] = share if problem.access == FIXED else share + duration
        step.power[cell] = power + duration
