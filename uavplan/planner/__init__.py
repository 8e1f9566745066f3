"""Find a plan: ``solve``, the joint planner behind it, and the lower bounds that come with its plans.

The planner (``joint``) and the bounds (``bounds``) share three modules: ``problem``, which is the scenario as
arrays; ``rate``, which is the channel; and ``cost``, which is the objective.
"""
