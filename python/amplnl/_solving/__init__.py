"""Drives Ipopt, pounce and SciPy. Each is loaded on first use, so that a model needs none."""
