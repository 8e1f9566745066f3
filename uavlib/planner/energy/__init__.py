"""Plans for least propulsion energy. docs/energy.md describes the method.

``power`` turns an airframe into the joint planner's cost. ``loiter`` replaces the ``stops`` in the planner's flight
by ``detours``, and ``pace`` then sets the speeds along the path. ``search`` runs these, within any deadline, and
``bound`` proves how much energy any plan needs.
"""
