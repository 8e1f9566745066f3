"""Shortest routes through points and disks.

The solvers share one form: a closed tour that starts at node 0. An open path gets the paper's dummy user as
node 0, at distance 0 from all others. ``before[a, b]`` says that a must be visited before b.
"""
