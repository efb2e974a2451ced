"""Drives SciPy and Ipopt. Both are imported on first use, so that loading a model needs neither."""
