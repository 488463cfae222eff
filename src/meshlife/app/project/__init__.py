"""A project: its files, its edits and the design that they make, and what is saved of it."""
