"""Turn a plan into a waypoint mission, and export it for a ground station."""
