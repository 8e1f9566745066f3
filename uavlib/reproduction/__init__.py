"""What the notebooks share: cached solves, figures and tables."""
