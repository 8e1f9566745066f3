"""Fill the plan cache with the cases of Figures 5 and 8. The chain runs this beside its first notebooks."""

import json
import signal
import sys

from uavlib.reproduction.cache import PlanCache

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # when told to stop, stop the workers too
    PlanCache(*json.loads(sys.argv[1])).curves("periodic", "one-time")
