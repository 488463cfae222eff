"""The project's own TOML files, and the flags that amend a network in the same way."""
