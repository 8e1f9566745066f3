"""Where a plan has time to spare: the stops at which it flies below the speed of least power."""

from collections.abc import Iterator

import numpy as np

from ...channel import Links, links_of, rate_mbps
from ...plan import Plan

SAME_SPOT_M = 1.0


class Stop:
    """The intervals from knot ``first`` to knot ``last``, in which a plan flies below the speed of least power.

    Their spare time is gathered at one ``spot``, where the path arrives at knot ``arrival`` and leaves at
    ``departure``. Points are complex numbers x + iy.
    """

    def __init__(self, plan: Plan, links: Links, points: np.ndarray, spares_s: np.ndarray, first: int) -> None:
        last = first + len(spares_s)
        self.plan, self.links, self.points, self.spares_s = plan, links, points, spares_s
        self.first, self.last = first, last
        self.spare_s = float(self.spares_s.sum())
        middle = first + int(np.searchsorted(self.spares_s.cumsum(), self.spare_s / 2))
        self.spot = complex(self.points[middle])
        away = np.flatnonzero(abs(self.points - self.spot) > SAME_SPOT_M)
        self.arrival = max(first, away[away < middle].max(initial=-1) + 1)
        self.departure = min(last, away[away > middle].min(initial=last + 1) - 1)
        # The headings on which the path arrives and leaves; 0 at its ends.
        self.inward = self.points[self.arrival] - self.points[max(self.arrival - 1, 0)]
        self.outward = self.points[min(self.departure + 1, len(self.points) - 1)] - self.points[self.departure]

        self._middles = (self.points[first:last] + self.points[first + 1 : last + 1]) / 2
        self._planned_mbit = self._mbit(self._middles[:, None], slice(None))
        part = self._planned_mbit / links.demand
        self._served = np.flatnonzero(part > 0.1 * part.max())

    def data_share(self, places: np.ndarray) -> float:
        """What the worst of the links served here keeps of its data, if the spare time is spread over ``places``."""
        kept = self._mbit(places[None], self._served) / self._planned_mbit[self._served]
        return float(kept.min()) if len(kept) else 1.0

    def parts(self) -> Iterator["Stop"]:
        """The stop, cut up until each part loses little by being gathered at one spot."""
        if self.last - self.first == 1 or self.data_share(np.array([self.spot])) > 0.98:
            yield self
            return
        along_m = abs(np.diff(self._middles, prepend=self._middles[0])).cumsum()
        cut = int(np.searchsorted(along_m, np.average(along_m, weights=self.spares_s)))
        cut = min(max(cut, 1), len(along_m) - 1)
        for first, spares_s in ((self.first, self.spares_s[:cut]), (self.first + cut, self.spares_s[cut:])):
            if spares_s.sum() > 0:
                yield from Stop(self.plan, self.links, self.points, spares_s, first).parts()

    def _mbit(self, places: np.ndarray, links: np.ndarray | slice) -> np.ndarray:
        """What ``links`` carry in the spare time. ``places`` has a row for each interval, or one for all."""
        plan, during = self.plan, slice(self.first, self.last)
        users = self.links.position_m[links] @ [1, 1j]
        share, power_w = plan.bandwidth_share[links, during, None], plan.power_w[links, during, None]
        return rate_mbps(plan.scenario, share, power_w, abs(places - users[:, None, None])).mean(axis=2) @ self.spares_s


def stops_of(plan: Plan, loiter_mps: float) -> list[Stop]:
    """In the order of the flight."""
    spare_s = np.diff(plan.time_s) * (1 - plan.speed_mps / loiter_mps)
    slow = np.diff(plan.speed_mps < 0.9 * loiter_mps, prepend=False, append=False)
    runs = [(first, last) for first, last in np.flatnonzero(slow).reshape(-1, 2) if spare_s[first:last].sum() > 0]
    links, points = links_of(plan.scenario), plan.path_m @ [1, 1j]
    return [stop for first, last in runs for stop in Stop(plan, links, points, spare_s[first:last], first).parts()]
