"""Read users' own site lists, and scenario files that name one."""
