"""The benchmarks. ``python3 scripts/run.py benchmark`` lists them, and with a name runs one."""
