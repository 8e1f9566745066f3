"""Where "large" begins. Every search that does less on a larger field takes its threshold from this table.

Each is the greatest number that still gets the more thorough treatment. They are counts and never seconds, so that
results repeat. ``run.py benchmark scale users`` shows that time rises steadily across them.
"""

from uavlib.channel import links_of
from uavlib.scenario import Scenario

# Links, of which a relay has two. Above each:
FEW_LINKS = 10  # the lower bound gets both of its searches
MANY_LINKS = 30  # one-time relays begin to take turns; a sortie gets quick effort; bounds and missions try less
LARGE_LINKS = 100  # a slot serves only the nearest links; missions, plan_along and the explorer take shortcuts
HUGE_LINKS = 300  # plans are corrected only once, and a short flight that serves all users is tried too

# Stops of a tour, with its fixed ends. Above each:
FEW_STOPS = 14  # orders are annealed, and no longer exact with all their neighbours
MANY_STOPS = 40  # a fleet moves no single flows between its sorties, and joins no sorties into one so long
LARGE_STOPS = 125  # a fleet's annealing gets no more moves
HUGE_STOPS = 500  # a fleet spends less on its first split

FEW_SLOTS = 160  # of a flight. With no more, a Newton step is cheap with every link on.
MANY_WAYPOINT_FLOWS = 100_000  # waypoints times flows of a mission. Above this, its radio is allocated only once.
MANY_NODES = 400  # of a roadmap. Above this, only legs that graze the zones at both ends are looked at.


def is_large(scenario: Scenario) -> bool:
    return len(links_of(scenario)) > LARGE_LINKS
