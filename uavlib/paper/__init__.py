"""The paper itself. Read the modules in this order:

- ``model``: the convex problems (P1.4), (P1.5), (P2.3) and (P2.4), which a subclass can change
- ``starts``: the initial paths of Section V
- ``search``: Algorithm 1, and the search on T around it
- ``simulation``: the users and demands of Section VI
- ``printed``: the results that the paper reports
"""
