"""How numerical work is run: the choice of conic solver, and several processes."""
