"""No-fly zones as the planner sees them: distances to their edges, and the shortest ways around them."""
