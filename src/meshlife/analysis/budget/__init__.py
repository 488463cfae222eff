"""The budget of a visited network: what each visit and each year uses, and the spares to hold."""
