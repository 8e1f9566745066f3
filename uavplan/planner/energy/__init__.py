"""Plans for least propulsion energy. docs/energy.md describes the method.

``power`` turns an airframe into the joint planner's cost, and sets the speeds along a path. ``loiter`` replaces the
pauses in the planner's flight by detours. ``search`` runs these, within any deadline, and bounds the energy.
"""
