"""`improve` with prices for visits: the interval and the threshold for cells that cost least.

`aims` says which targets must hold, and `trials` measures a setting of the two. A `scan` finds the
cheapest setting on one sample, among the `intervals`. `search` repeats it on larger samples, and
confirms the answer on fresh draws. `front` sets cost against availability, `ranges` allows for the
unsure inputs, and `plan` joins these steps.
"""
