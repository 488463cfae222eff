"""`improve`: the best next changes to a network, with their gain.

`request` says what may change and `goals` what for. `candidates` lists the `moves`, at `sites`.
`search` chooses among them, helped by `shortlist` and `scoring`. `stepwise` measures each change
afresh, `assemble` makes the plan, and `run` joins these steps. `interval` plans visits instead.
"""
