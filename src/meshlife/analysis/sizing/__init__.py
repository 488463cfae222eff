"""`improve` for solar nodes: the cheapest panels and cells that meet a target for the network.

`request` checks the arguments, and `ladders` lists the sizes on offer. `hours` follows each size
through the same weather, and keeps a weighted sample of the hours. `search` finds the cheapest
sizes, as `judge` rates them on that sample, and `sizer` bounds the work of these steps. `limits`
tells what no size can mend, `verify` tries the plan on other lives, and `run` makes the result.
"""
