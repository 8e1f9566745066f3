"""What a flight costs, and how far it meets each demand (docs/derivation.md, section 2)."""

import math
from typing import NamedTuple

import numpy as np

from ...jit import inline, kernel
from ..cost import slot_cost
from ..problem import NONE, Problem
from ..rate import curve_loss, link_efficiency
from .barriers import contact_logarithms, zone_logarithms
from .flight import Flight, Leg, Packed, leg_of, packed


class Outcome(NamedTuple):
    cost: float
    duration: np.ndarray  # (slots,)
    efficiency: np.ndarray  # (cells,): log(1 + SNR)
    mean_rate: np.ndarray  # (links,)
    constraints: np.ndarray  # each demand constraint's value, got / asked - 1, which should be at least 0
    log_sum: float  # the sum of the logarithms of all that must stay positive; the barrier is -μ times this


def evaluate(problem: Problem, flight: Flight) -> Outcome:
    return outcome_of(problem, packed(flight))


def carried_by(flight: Flight, now: Outcome) -> np.ndarray:
    """(slots, links): what each link moves in each slot of a flight with the outcome ``now``."""
    carried = now.duration[:, None] * flight.share
    carried[flight.share > 0] *= now.efficiency
    return carried


@inline
def first_causality(problem: Problem, relay: int, slots: int) -> int:
    """Where a one-time relay's constraints begin.

    It has one for each knot, and they follow the links' own constraints.
    """
    return problem.link_constraints + relay * (slots + 1)


@kernel
def outcome_of(problem: Problem, flight: Packed) -> Outcome:
    slots, links = len(flight.wait), len(problem.demand)
    duration, efficiency, carried = np.empty(slots), np.empty(len(flight.link)), np.zeros(links)
    constraints = np.zeros(first_causality(problem, len(problem.relays), slots))
    cost, log_sum = 0.0, contact_logarithms(problem, flight)
    for n in range(slots):
        leg = leg_of(flight, n)
        duration[n] = problem.time_per_length * leg.length + flight.wait[n]
        cost += slot_cost(problem, leg.length, duration[n])
        _carry(carried, constraints, efficiency, problem, flight, n, leg, duration[n])
        log_sum = _add_logarithms(log_sum, problem, flight, n, duration[n])
        if len(problem.walls):
            log_sum += zone_logarithms(problem, flight.knots, flight.ends[n, 0], flight.ends[n, 1])

    total = duration.sum()
    for k in range(links):
        if problem.constraint[k] < problem.link_constraints:
            constraints[problem.constraint[k]] = carried[k] / problem.demand[k] / (total if problem.periodic else 1) - 1
    for relay in range(len(problem.relays)):
        _sum_causality(constraints, problem, relay, slots, carried)
    mean_rate = carried
    for k in range(links):
        mean_rate[k] /= total
    return Outcome(cost, duration, efficiency, mean_rate, constraints, log_sum)


@inline
def _carry(
    carried: np.ndarray,
    constraints: np.ndarray,
    efficiency: np.ndarray,
    problem: Problem,
    flight: Packed,
    n: int,
    leg: Leg,
    duration: float,
) -> None:
    """Fill in the ``efficiency`` of slot n's cells, and add what each link moves in the slot to ``carried``.

    A one-time relay's constraint for the knot after the slot gets what the slot adds to the relay's buffer.
    """
    for cell in range(flight.first[n], flight.first[n + 1]):
        k = flight.link[cell]
        loss = mean_loss(problem, leg.x - problem.points[k, 0], leg.y - problem.points[k, 1], leg.dx, leg.dy)
        efficiency[cell] = link_efficiency(problem, k, flight.share[cell], flight.power[cell], loss)
        moved = duration * flight.share[cell] * efficiency[cell]
        carried[k] += moved
        relay = problem.constraint[k] - problem.link_constraints
        if relay >= 0:
            constraints[first_causality(problem, relay, len(flight.wait)) + n + 1] += moved if problem.up[k] else -moved


@inline
def _add_logarithms(log_sum: float, problem: Problem, flight: Packed, n: int, duration: float) -> float:
    """Add slot n's log(wait), each log(share · duration), and each log(power · duration) of a shared budget."""
    product, factors = flight.wait[n], 0  # one logarithm of a product is quicker than many
    for cell in range(flight.first[n], flight.first[n + 1]):
        product = product * flight.share[cell] * flight.power[cell]
        factors += 1 if problem.budget[flight.link[cell]] == NONE else 2
        if product < 1e-150:
            log_sum, product = log_sum + math.log(product), 1.0
    return log_sum + (math.log(product) + factors * math.log(duration))


@inline
def _sum_causality(constraints: np.ndarray, problem: Problem, relay: int, slots: int, carried: np.ndarray) -> None:
    """A relay's constraint for knot m counts what goes up before m, plus what comes down after m.

    The least of these is what the relay delivers, so they are the information causality of (P2).
    """
    down, first = problem.relays[relay, 1], first_causality(problem, relay, slots)
    constraints[first] = carried[down] / problem.demand[down] - 1
    for constraint in range(first + 1, first + slots + 1):
        constraints[constraint] = constraints[constraint - 1] + constraints[constraint] / problem.demand[down]


# --- A link's path loss, averaged along a slot's leg, with its derivatives (docs/derivation.md, section 2).
#
# In free space the mean has a closed form. On a curve it is taken from three points by Simpson's rule, and is the mean
# of the fourth power, which leans to the worst point. The worst is always an end of the leg. So a long leg gains little
# by having its middle near a user, and one that leaves the range is credited with nothing.

SIMPSON = ((0.0, 1 / 6), (0.5, 2 / 3), (1.0, 1 / 6))  # how far along the leg, and the weight


@inline
def mean_squared_distance(x: float, y: float, dx: float, dy: float) -> float:
    """The mean of d along a leg of the step (dx, dy), whose middle is (x, y) away from the user."""
    return 1 + x * x + y * y + (dx * dx + dy * dy) / 12


@inline
def mean_loss(problem: Problem, x: float, y: float, dx: float, dy: float) -> float:
    """The mean of L(d) along that leg."""
    if not len(problem.curve):
        return mean_squared_distance(x, y, dx, dy)
    mean = 0.0
    for along, weight in SIMPSON:
        east, north = x + (along - 0.5) * dx, y + (along - 0.5) * dy
        mean += weight * curve_loss(problem.curve, 1 + east * east + north * north)[0] ** 4
    return math.sqrt(math.sqrt(mean))


@inline
def expand_loss(
    gradient: np.ndarray, hessian: np.ndarray, problem: Problem, x: float, y: float, dx: float, dy: float
) -> float:
    """Return the mean loss. ``gradient`` gets that of its logarithm in the knots' four coordinates.

    On a curve, the upper triangle of ``hessian`` gets the mean's own. In free space that is a constant, and
    ``newton.add_knot_curvature`` adds it for all of a slot's links at once.
    """
    if not len(problem.curve):
        mean = mean_squared_distance(x, y, dx, dy)
        gradient[0], gradient[1] = (x - dx / 6) / mean, (y - dy / 6) / mean
        gradient[2], gradient[3] = (x + dx / 6) / mean, (y + dy / 6) / mean
        return mean
    # First the mean m of L⁴, with a quarter of its gradient and of its Hessian.
    mean, gradient[:], hessian[:] = 0.0, 0.0, 0.0
    for along, weight in SIMPSON:
        east, north = x + (along - 0.5) * dx, y + (along - 0.5) * dy
        loss, slope, curvature = curve_loss(problem.curve, 1 + east * east + north * north)
        mean += weight * loss**4
        slope, curvature = weight * loss**3 * slope, weight * loss**2 * (3 * slope * slope + loss * curvature)
        follows = (1 - along, 1 - along, along, along)  # how far this point moves with each coordinate
        farther = (2 * east * follows[0], 2 * north * follows[1], 2 * east * follows[2], 2 * north * follows[3])
        for i in range(4):
            gradient[i] += slope * farther[i]
            for j in range(i, 4):
                bend = 2 * follows[i] * follows[j] if (j - i) % 2 == 0 else 0.0
                hessian[i, j] += curvature * farther[i] * farther[j] + slope * bend
    # Then its fourth root.
    root = math.sqrt(math.sqrt(mean))
    for i in range(4):
        gradient[i] /= mean
    for i in range(4):
        for j in range(i, 4):
            hessian[i, j] = root * (hessian[i, j] / mean - 3 * gradient[i] * gradient[j])
    return root


# --- The merit function, which every step must lower (docs/derivation.md, section 3).
#
# It is the cost, plus a logarithmic barrier of weight μ, plus an augmented Lagrangian term for each constraint. The
# constraints are not kept inside a barrier, so a flight may start short of its demands.


class DualState(NamedTuple):
    """The dual variables.

    All but the dual variables are kept as z, a variable times its multiplier, which tends to μ.
    """

    duals: np.ndarray  # (constraints,): the multipliers y of the constraints
    wait: np.ndarray  # (slots,)
    share: np.ndarray  # (cells,)
    power: np.ndarray  # (cells,)


class Merit(NamedTuple):
    value: float
    implied_duals: np.ndarray  # (constraints,): π, how fast the value falls as the constraint rises
    regularisation: (
        np.ndarray
    )  # (constraints,): D, how far the constraint must fall to raise its implied dual variable by 1


@kernel
def merit_of(now: Outcome, duals: np.ndarray, inverse_penalty: np.ndarray, mu: float) -> Merit:
    """M = cost - μ · log_sum + Σ over constraints of the least, over a slack s > 0, of

    -y (g - s) + (g - s)² / (2 ρ) - μ log s,

    where g is the constraint's value, y its dual variable and ρ its ``inverse_penalty``.
    """
    value, implied, regularisation = now.cost - mu * now.log_sum, np.empty(len(duals)), np.empty(len(duals))
    for constraint in range(len(duals)):
        rho = inverse_penalty[constraint]
        # The best slack is the positive root of s² - (g - ρ y) s - μ ρ. Either form avoids a cancellation.
        shifted = now.constraints[constraint] - rho * duals[constraint]
        root = math.sqrt(shifted * shifted + 4 * mu * rho)
        slack = (shifted + root) / 2 if shifted > 0 else 2 * mu * rho / (root - shifted)
        residual = now.constraints[constraint] - slack
        value += residual * (residual / (2 * rho) - duals[constraint]) - mu * math.log(slack)
        implied[constraint] = mu / slack
        regularisation[constraint] = rho + slack / max(duals[constraint], implied[constraint])
    return Merit(value, implied, regularisation)


@kernel
def inverse_penalties(problem: Problem, duals: np.ndarray, cost: float, tolerance: float) -> np.ndarray:
    """ρ for each constraint: such that falling short by about ``tolerance`` doubles its demand's dual variable."""
    link_constraints, relays, total = problem.link_constraints, len(problem.relays), duals.sum()
    per_relay, rho = (len(duals) - link_constraints) // max(relays, 1), np.empty(len(duals))
    for demand in range(link_constraints + relays):
        first = demand if demand < link_constraints else link_constraints + (demand - link_constraints) * per_relay
        last = first + (1 if demand < link_constraints else per_relay)
        dual = duals[first:last].sum() + 0.1 * total / (link_constraints + relays)
        rho[first:last] = tolerance * min(1.0, max(0.01, cost / total)) / dual
        if problem.periodic:  # or shrinking the loop to a point, and missing the rates, would look cheap
            rho[first] = min(rho[first], 0.3 * problem.deficit**2 / cost)
    return rho
