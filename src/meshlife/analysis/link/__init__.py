"""One pair of nodes explained, for `inspect --link`. Start at `explain.py`."""
