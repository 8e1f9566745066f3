"""Running the notebooks, and what they share: cached solves and the figures folder."""
