"""Find a plan: ``solve``, the joint planner behind it, and the lower bounds that come with its plans."""
