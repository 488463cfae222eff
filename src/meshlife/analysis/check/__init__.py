"""`check`: the facts of a running mesh. It imports neither Numba nor SciPy."""
