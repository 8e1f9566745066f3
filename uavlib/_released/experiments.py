"""``uavlib.experiments``: use ``uavlib.paper.printed`` and ``uavlib.paper.simulation``."""

from uavlib.paper.printed import *  # noqa: F403
from uavlib.paper.simulation import *  # noqa: F403
