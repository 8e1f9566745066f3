"""Sorties and fleets: share the flows among aircraft and batteries. docs/fleets.md describes the method."""
