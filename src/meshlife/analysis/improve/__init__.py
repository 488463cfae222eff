"""`improve`: the best next changes to a network, with their gain.

`request` says what may change and `goals` what for. `candidates` lists the `moves`, at `sites`.
`search` chooses among them, helped by `shortlist` and `scoring`. `stepwise` measures each change
afresh, `topology` tells what it does to the map, and `worth` whether it pays. `assemble` makes the
plan, with its `curves`, and `run` joins these steps. `interval` plans visits instead, by
`bisection`, and weighs other `schedules`, or with prices finds the `cheapest`.
Where lost frames count, `delivered` measures them,
`best_paths` screens the moves and `placement` proposes whole sets of sinks. Over terrain,
`terrain_sites` takes the user's sites or `high_points`, traces their `site_paths`, and offers a
`site_shortlist` by their `prospects`; `masts` offers taller ones.
"""
