"""Facts about a recorded graph. Nothing here is compiled, so that `check` starts at once."""
