"""`calibrate`: one module for each kind of measurement, and `run`, which calls them."""
