"""What one link in one slot adds to the Newton system (docs/derivation.md, sections 4 and 5).

Its terms go into the link's form: the upper triangle of a symmetric 8 × 8 matrix. The link's power and share are
eliminated there, and the rest is handed on to the slot's form and to the whole system.
"""

import numpy as np

from ...solvers.jit import inline
from ..problem import ASSIGNED, FIXED, NONE, Problem
from ..rate import RateGradient, RateHessian
from .skyline import Skyline, add
from .slot_terms import MOVES, SLOT_DURATION, SLOT_ONE

# The form's unknowns. The first four are relative changes: of the link's power, its share, its mean path
# loss, and the slot's duration. Then come the change of the link's price, the multipliers of the band and of
# its sender's budget, and the constant 1, whose column is the gradient.
POWER, SHARE, LOSS, DURATION, PRICE, BAND, BUDGET, ONE = range(8)
LINK_SIZE = 8
# Which of those each of ``layout.link_places`` stands for, and with which sign.
PLACED = (SHARE, PRICE, PRICE, BAND, BUDGET)
SIGNS = (1.0, 1.0, -1.0, 1.0, 1.0)


@inline
def set_rate_terms(
    form: np.ndarray, problem: Problem, price: float, by_duration: float, gradient: RateGradient, hessian: RateHessian
) -> None:
    """Start the form with the derivatives of -price · g, where g is what the link adds to its row in this slot.

    ``gradient`` and ``by_duration`` are the first derivatives of g, and ``hessian`` the second ones of price · g.
    """
    form[:] = 0
    for unknown, slope in ((POWER, gradient.power), (SHARE, gradient.share), (LOSS, gradient.loss)):
        form[unknown, PRICE], form[unknown, ONE] = -slope, -price * slope
    form[DURATION, PRICE], form[DURATION, ONE] = -by_duration, -price * by_duration

    form[POWER, POWER], form[POWER, SHARE] = -hessian.power_power, -hessian.share_power
    form[POWER, LOSS], form[SHARE, SHARE] = -hessian.power_loss, -hessian.share_share
    form[SHARE, LOSS], form[LOSS, LOSS] = -hessian.share_loss, -hessian.loss_loss
    form[LOSS, DURATION] = -price * gradient.loss
    if problem.access == FIXED:  # otherwise the variable is share · duration, and this term cancels
        form[SHARE, DURATION] = -price * gradient.share


@inline
def add_barrier(form: np.ndarray, unknown: int, z: float, mu: float, damping: float, as_product: bool) -> None:
    """Add -μ log(v · duration) for v the share or the power, with ``z`` for μ in the Hessian, and damp v's change.

    The variable is the product v · duration if ``as_product``, and otherwise v itself.
    """
    form[unknown, unknown] += z * (1 + 10 * damping)
    form[DURATION, DURATION] += z
    if as_product:
        form[unknown, DURATION] += z
    form[unknown, ONE] -= mu
    form[DURATION, ONE] -= mu


@inline
def eliminate(form: np.ndarray, pivot: int, solved: np.ndarray) -> None:
    """One step of Gaussian elimination. ``solved`` gets the pivot's unknown as a combination of the later ones."""
    for j in range(pivot + 1, LINK_SIZE):
        solved[j] = -form[pivot, j] / form[pivot, pivot]
    for i in range(pivot + 1, LINK_SIZE):
        for j in range(i, LINK_SIZE):
            form[i, j] += form[pivot, i] * solved[j]


@inline
def eliminate_radio(form: np.ndarray, problem: Problem, k: int, solved: np.ndarray) -> None:
    """Eliminate the power and the share, where this slot is free to choose them. ``solved`` is (2, 8)."""
    if problem.budget[k] != NONE:
        eliminate(form, POWER, solved[POWER])
    if problem.access != FIXED and problem.access != ASSIGNED:
        eliminate(form, SHARE, solved[SHARE])


@inline
def chain_to_slot(slot_form: np.ndarray, form: np.ndarray, loss_gradient: np.ndarray) -> None:
    """Add the terms in loss and duration to the slot's form. The chain rule turns loss into the knots."""
    for i in range(MOVES):
        for j in range(i, MOVES):
            slot_form[i, j] += form[LOSS, LOSS] * loss_gradient[i] * loss_gradient[j]
        slot_form[i, SLOT_DURATION] += form[LOSS, DURATION] * loss_gradient[i]
        slot_form[i, SLOT_ONE] += form[LOSS, ONE] * loss_gradient[i]
    slot_form[SLOT_DURATION, SLOT_DURATION] += form[DURATION, DURATION]
    slot_form[SLOT_DURATION, SLOT_ONE] += form[DURATION, ONE]
    slot_form[SLOT_ONE, SLOT_ONE] += form[ONE, ONE]


@inline
def scatter_link(
    system: Skyline, form: np.ndarray, loss_gradient: np.ndarray, places: tuple[int, ...], slot: tuple[int, ...]
) -> None:
    """Add the terms in the link's other unknowns, at ``places``, to the system. ``slot`` has the slot's places."""
    for u in range(len(PLACED)):
        place, i, sign = places[u], PLACED[u], SIGNS[u]
        if place == NONE:
            continue
        with_loss = sign * form[min(i, LOSS), max(i, LOSS)]
        for move in range(MOVES):
            add(system, place, slot[move], with_loss * loss_gradient[move])
        add(system, place, slot[SLOT_DURATION], sign * form[min(i, DURATION), max(i, DURATION)])
        add(system, place, slot[SLOT_ONE], sign * form[i, ONE])
        for v in range(u, len(PLACED)):
            value = sign * SIGNS[v] * form[i, PLACED[v]]
            add(system, place, places[v], value / 2 if u == v else value)


@inline
def recover_radio(
    solved: np.ndarray, solution: np.ndarray, places: tuple[int, ...], loss: float, duration: float
) -> tuple[float, float]:
    """Undo ``eliminate_radio``: the relative changes of share and power, from those of loss and duration."""
    fixed_share, plus, minus, band, budget = places
    known = (loss, duration, solution[plus] - solution[minus], solution[band], solution[budget], 1.0)
    share, power = solution[fixed_share], 0.0
    for j in range(len(known)):
        share += solved[SHARE, LOSS + j] * known[j]
        power += solved[POWER, LOSS + j] * known[j]
    return share, power + solved[POWER, SHARE] * share
