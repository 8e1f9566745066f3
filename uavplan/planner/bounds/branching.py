"""The lattice bound, by branch and bound."""

import heapq
import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...jit import kernel
from ..problem import NONE, Problem
from ..rate import efficiency_at, full_snr, takes_turns
from .geometry import radius_grid
from .lattice import EDGE_SHARE, Lattice, Visits, cheapest_walk, lattice_over
from .radio import weighted_rates
from .tuning import DualProblem, likely_peaks, tune_duals

# --- The bound for one branch: the plans whose closest approaches each lie between two radii.
#
# The path stays outside the inner radius, which limits the link's rate, and must come inside the outer one. For any
# dual variables with φ ≤ 1 wherever the path may go,
#
#     T ≥ Σ λ C + ∫ (1 - φ) dt,
#
# and the integral is at least the cheapest walk on the lattice that makes those visits.
#
# A branch may also say which user of a one-time relay is approached first. If that is the target, let ρ be the least
# radius such that the path comes within ρ of the source, and later within ρ of the target. Those two visits are the
# relay's *turning* approaches. Each bit is picked up before it is delivered, so one of its two hops is at least ρ long.
# A further dual variable is therefore paid for the whole demand, and earned only from that far.

EITHER, SOURCE_FIRST, TARGET_FIRST = range(3)
BAND_DUALS = np.linspace(0, 1, 16) ** 1.2
MOST_VISITS = 10
WALK_SAMPLES = 16  # the dual variables are tuned on about this many of a walk's triangles
LEAST_DUAL = 0.25  # as a share of the first one. They move by factors, so they would be slow to come back from 0.


class Branch(NamedTuple):
    """A set of plans. Its approaches are one for each link, and then the turning ones of each one-time relay."""

    inner: np.ndarray  # (approaches,): each is at least the radius with this index
    outer: np.ndarray  # (approaches,): and at most the radius with this one
    first: np.ndarray  # (relays,): which user is approached first
    duals: np.ndarray  # (links + relays,): those to try


class Relaxed(NamedTuple):
    """The bound for a branch, the walk that attains it, and better dual variables for that walk."""

    value: float
    walk: np.ndarray
    duals: np.ndarray
    in_flight: np.ndarray  # (approaches,): what each one's dual variable earns along the walk
    in_stays: np.ndarray  # (approaches,): and in stays at the peaks of φ


class Relaxation:
    """What all branches share. Only the plans within ``duration`` are considered."""

    def __init__(self, problem: Problem, duration: float, lattice: Lattice, most_states: int) -> None:
        self.problem, self.duration, self.lattice, self.most_states = problem, duration, lattice, most_states
        self.links, relays = len(problem.demand), problem.relays
        self.link = np.append(np.arange(self.links), relays)  # of each approach
        self.own_dual = np.append(np.arange(self.links), self.links + np.arange(len(relays)).repeat(2))
        one_dual = np.eye(self.links + len(relays))
        self.pays = np.maximum(one_dual[self.link], one_dual[self.own_dual])
        self.demand = np.append(problem.demand, problem.demand[relays[:, 0]])
        self.by_sender = np.argsort(self.link, kind="stable")
        self.known_rows: dict[bytes, tuple[np.ndarray, ...]] = {}
        self.band_duals = BAND_DUALS[:0] if takes_turns(problem) else BAND_DUALS

        self.radii, each = radius_grid(problem, 0.02), np.arange(self.links)[:, None]
        self.snr = full_snr(problem, each, 1 + lattice.distance[: self.links] ** 2)
        self.snr_at_radius = full_snr(problem, each, 1 + self.radii**2)
        self.rate, self.rate_at_radius = efficiency_at(self.snr), efficiency_at(self.snr_at_radius)
        duals = 0.7 / self.rate_at_radius[:, 0]
        self.first_duals = np.append(duals, 0.3 * duals[relays].min(axis=1))

        self.off_centre = np.hypot(*(problem.points[self.link] - problem.points.mean(axis=0)).T)
        self.covering_radius = lattice.distance.max(axis=1)[self.link]
        anywhere = np.ones(len(lattice.corners), bool)
        holds = lattice.distance <= 1e-6 * lattice.spacing
        self.ends = [anywhere if k == NONE else holds[k] for k in (problem.start, problem.end)]

    def root(self) -> Branch:
        """All plans. Each comes near enough for a link to meet its demand with the radio to itself."""
        outer = np.full(len(self.link), len(self.radii) - 1)
        outer[: self.links] = self._too_far(self.rate_at_radius, self.problem.demand[:, None])
        return Branch(np.zeros_like(outer), outer, np.full(len(self.problem.relays), EITHER), self.first_duals)

    def widest_turn(self, relay: int) -> int:
        """The outer radius of a relay's turning approaches. From that far, its two links must carry its demand."""
        links = self.problem.relays[relay]
        return int(self._too_far(self.rate_at_radius[links].sum(axis=0), self.problem.demand[links[0]]))

    def _too_far(self, rates: np.ndarray, demand: np.ndarray) -> np.ndarray:
        """The index of the first radius at which these ``rates`` cannot meet the ``demand`` in time."""
        needed = demand / (1 if self.problem.periodic else self.duration)
        return (rates >= needed).sum(axis=-1).clip(1, len(self.radii) - 1)

    def relax(self, branch: Branch, floor: float) -> Relaxed | None:
        """Bound a branch whose plans are known to take ``floor`` or more. None means that it holds no plan."""
        rows, link, pays, demand, sender = self._rows(branch.first == TARGET_FIRST)
        inner = branch.inner[rows]
        limits = self.radii[inner], self.snr_at_radius[link, inner], self.rate_at_radius[link, inner]
        snr, rate, barred = _limit_rows(self.lattice.farthest, self.snr, self.rate, rows, link, *limits)

        duals = branch.duals if np.isfinite(branch.duals).all() else self.first_duals  # NaN would bar every walk
        phi = weighted_rates(snr, pays @ duals, sender, self.band_duals)
        scale = max(1.0, 1.001 * phi.max())
        duals, phi = duals / scale, phi / scale
        serving, periodic = duals @ demand, self.problem.periodic  # if periodic, as a share of the period
        most = self.duration * (1 - serving) if periodic else self.duration - serving
        if most <= 0:
            return None
        flying, walk = cheapest_walk(self.lattice, np.where(barred, np.inf, 1 - phi), self._visits(branch), most)
        if not len(walk):
            return None
        value = flying / (1 - serving) if periodic else serving + flying

        samples, likely = walk[:: 1 + len(walk) // WALK_SAMPLES], max(floor, value, 0.1 * self.duration)
        times = np.full(len(samples), EDGE_SHARE * self.lattice.spacing * len(walk) / len(samples))
        places = samples.tolist() + sorted(set(likely_peaks(phi, rate, pays @ duals).tolist()))
        dual_problem = DualProblem(pays, demand * likely if periodic else demand, sender, self.band_duals)
        duals, earned = np.maximum(duals, LEAST_DUAL * self.first_duals), np.zeros((2, len(self.link)))
        earned[:, rows] = tune_duals(dual_problem, duals, snr.T[places], times, likely)
        return Relaxed(value, walk, duals, *(earned * duals[self.own_dual]))

    def _rows(self, turning: np.ndarray) -> tuple[np.ndarray, ...]:
        """The approaches that earn, if these relays are ``turning``; their links, pay, demands and senders."""
        if (key := turning.tobytes()) not in self.known_rows:
            rows = self.by_sender[np.append(np.ones(self.links, bool), turning.repeat(2))[self.by_sender]]
            link, pays = self.link[rows], self.pays[rows]
            self.known_rows[key] = rows, link, pays, self.demand * pays.any(axis=0), self.problem.sender[link]
        return self.known_rows[key]

    def _visits(self, branch: Branch) -> Visits:
        """The most outlying visits, as many as the limit on states allows. Leaving one out only lowers the bound."""
        problem, distance, radius = self.problem, self.lattice.distance, self.radii[branch.outer]
        ranked = np.argsort(radius - self.off_centre, kind="stable")
        wanted = ranked[(radius < self.covering_radius)[ranked]].tolist()
        start, end = self.ends
        if problem.periodic:  # a loop is cut open at its fixed start, or else at one visit
            if problem.start == NONE and wanted:
                start = distance[wanted[0]] <= radius[wanted.pop(0)]
            end = start

        kept, after = _ordered_visits(tuple(wanted[:MOST_VISITS]), self._before(branch), self.most_states)
        return Visits(start, end, distance[self.link[kept]] <= radius[kept, None], after)

    def _before(self, branch: Branch) -> frozenset[tuple[int, int]]:
        """The pairs of approaches that come in a known order."""
        before: list[tuple[int, int]] = []
        for relay, (source, target) in enumerate(self.problem.relays.tolist()):
            early = self.links + 2 * relay
            if branch.first[relay] == SOURCE_FIRST:
                before.append((source, target))
            elif branch.first[relay] == TARGET_FIRST:
                before += itertools.product((early, target), (source, early + 1))
        return frozenset(before)


@kernel
def _limit_rows(
    farthest: np.ndarray,
    link_snr: np.ndarray,
    link_rate: np.ndarray,
    rows: np.ndarray,
    link: np.ndarray,
    inner: np.ndarray,
    best_snr: np.ndarray,
    best_rate: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best SNR and rate of each row in each triangle, from outside its ``inner`` radius; and the barred triangles.

    A triangle is barred if it lies wholly within a closest approach. Nothing is earned there.
    """
    links, triangles = link_snr.shape
    snr, rate = np.empty((len(rows), triangles)), np.empty((len(rows), triangles))
    barred = np.zeros(triangles, np.bool_)
    for i in range(len(rows)):
        k, radius = link[i], inner[i] if rows[i] < links else 0.0
        for triangle in range(triangles):
            barred[triangle] |= farthest[k, triangle] < radius
    for i in range(len(rows)):
        k, radius, most_snr, most_rate = link[i], inner[i], best_snr[i], best_rate[i]
        for triangle in range(triangles):
            earns = (farthest[k, triangle] >= radius) & (not barred[triangle])
            snr[i, triangle] = earns * (link_snr[k, triangle] if link_snr[k, triangle] < most_snr else most_snr)
            rate[i, triangle] = earns * (link_rate[k, triangle] if link_rate[k, triangle] < most_rate else most_rate)
    return snr, rate, barred


@lru_cache(maxsize=1024)
def _ordered_visits(
    wanted: tuple[int, ...], before: frozenset[tuple[int, int]], most_states: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first of the ``wanted`` visits, with those that need others last, and their ``Visits.after``."""
    later = {b for _, b in before}
    kept = sorted(wanted, key=later.__contains__)
    after = _next_states(tuple(sum(1 << i for i, a in enumerate(kept) if (a, b) in before) for b in kept))
    if after.shape[1] > most_states:
        return _ordered_visits(wanted[:-1], before, most_states)
    return np.array(kept, np.int64), after


@lru_cache(maxsize=1024)
def _next_states(needs: tuple[int, ...]) -> np.ndarray:
    """``Visits.after``. A state is a set of visits, as bits, and each visit ``needs`` a set of others to be made."""
    sets, bits = np.arange(1 << len(needs)), 1 << np.arange(len(needs))[:, None]
    needed = np.array(needs, np.int64)[:, None]
    sets = sets[((sets & needed == needed) | (sets & bits == 0)).all(axis=0)]
    return np.searchsorted(sets, np.where(sets & needed == needed, sets | bits, sets))


# --- The lattice bound: split the plans by how near they come to each user, and bound each branch on its own.
#
# ``Relaxation`` bounds one branch. The branch of least value is always split next, and that value bounds every plan.

# These weigh what a split is likely to gain. They steer the search, and any values give a true bound.
FLIGHT_SHARE = 0.2  # what a link earns in flight counts this much, beside what it earns in stays
OTHER_WALKS = 0.2  # the next walk may keep farther off than this one, by this share of what the branch allows
ORDER_SHARE = 0.2  # of what a relay earns, if the walk passes its users in the wrong order
MOST_RISE = 20  # in a dual variable, from a branch to its part
MOST_RETUNINGS = 20


class LatticeWork(NamedTuple):
    triangles: int
    walks: int  # one for each branch
    states: int  # the most that a walk may have


def lattice_bound(problem: Problem, duration: float, path: np.ndarray, known: float, work: LatticeWork) -> float:
    """A bound between one that is ``known`` and the ``duration`` of a plan that flies this ``path``."""
    relaxation = Relaxation(problem, duration, lattice_over(problem.points, path, work.triangles), work.states)
    heap: list[tuple[float, int, Branch, Relaxed]] = []
    value, parts, walks = known, [relaxation.root()], itertools.count(1)
    unsplit = 0  # how often in a row the least branch has only got new dual variables
    while True:
        for part in parts:
            walked = next(walks)
            if relaxed := relaxation.relax(part, value):
                heapq.heappush(heap, (max(value, relaxed.value), walked, part, relaxed))
        if not heap:
            return duration
        value, _, branch, relaxed = heapq.heappop(heap)
        parts = _split(relaxation, branch._replace(duals=relaxed.duals), relaxed)
        unsplit = unsplit + 1 if len(parts) == 1 else 0
        if walked >= work.walks or unsplit > MOST_RETUNINGS:
            return value


def _split(relaxation: Relaxation, branch: Branch, relaxed: Relaxed) -> list[Branch]:
    """Two branches that hold all the plans of this one, or this one if no split is likely to gain anything."""
    passed = relaxation.lattice.distance[: relaxation.links, relaxed.walk]
    gains = _radius_gains(relaxation, branch, relaxed, passed.min(axis=1))
    k, middle = divmod(int(gains.argmax()), gains.shape[1])

    if len(relays := relaxation.problem.relays):
        source_at, target_at = passed.argmin(axis=1)[relays.T]
        earned = (relaxed.in_flight + relaxed.in_stays)[relays].min(axis=1)
        order_gains = ORDER_SHARE * earned * ((branch.first == EITHER) & (target_at < source_at))
        if order_gains.max() > gains[k, middle]:
            relay = int(order_gains.argmax())
            ahead, back = (branch._replace(first=_with(branch.first, relay, w)) for w in (SOURCE_FIRST, TARGET_FIRST))
            outer = _with(branch.outer, relaxation.links + 2 * relay, relaxation.widest_turn(relay))
            return [ahead, _tightened(back._replace(outer=outer), relays)]
    if not gains[k, middle] > 0:
        return [branch]

    # Farther off, a link's best rate is lower, so its dual variable can rise in proportion.
    rates, dual = relaxation.rate_at_radius[relaxation.link[k]], relaxation.own_dual[k]
    risen = branch.duals[dual] * min(rates[branch.inner[k]] / rates[middle], MOST_RISE)
    near = branch._replace(outer=_with(branch.outer, k, middle))
    far = branch._replace(inner=_with(branch.inner, k, middle), duals=_with(branch.duals, dual, risen))
    return [_tightened(part, relays) for part in (near, far)] if len(relays) else [near, far]


def _radius_gains(relaxation: Relaxation, branch: Branch, relaxed: Relaxed, nearest: np.ndarray) -> np.ndarray:
    """(approaches, radii): the lesser of what the two parts would gain, if an approach were split at a radius.

    The near part must fly farther than the walk, which comes this ``nearest`` to each user. The far part takes
    longer to serve the link.
    """
    links, radii, rates = relaxation.links, relaxation.radii, relaxation.rate_at_radius[relaxation.link]
    reached = radii[branch.outer]
    reached[:links] -= (1 - OTHER_WALKS) * np.maximum(reached[:links] - nearest, 0)
    at_stake = relaxed.in_stays + FLIGHT_SHARE * relaxed.in_flight
    at_stake[links::2] += at_stake[links + 1 :: 2]  # a relay's two turning approaches are split together
    at_stake[links + 1 :: 2] = 0
    best_rates = relaxation.rate_at_radius[relaxation.link, branch.inner]
    gains = np.minimum(reached[:, None] - radii, at_stake[:, None] * (best_rates[:, None] / rates - 1))
    return np.where(np.arange(len(radii)) < branch.outer[:, None], gains, 0)


def _tightened(branch: Branch, relays: np.ndarray) -> Branch:
    """A relay's two turning approaches are equal, and are no nearer than the closest approaches to its users."""
    inner, outer, links = branch.inner.copy(), branch.outer.copy(), len(branch.inner) - relays.size
    inner[links:] = np.maximum(inner[links::2], inner[relays].max(axis=1)).repeat(2)
    outer[links:] = outer[links::2].repeat(2)
    outer[relays] = np.minimum(outer[relays], outer[links:].reshape(-1, 2))
    return branch._replace(inner=inner, outer=outer)


def _with(values: np.ndarray, index: int, value: float) -> np.ndarray:
    changed = values.copy()
    changed[index] = value
    return changed
