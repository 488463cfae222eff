"""`improve`: the best next changes to a network, with their gain.

`request` says what may change and `goals` what for. `offers` lists the `moves`, at `sites`.
`search` chooses among them, helped by `shortlist` and `scoring`. `review` assesses the choice
afresh, and `planning` joins these steps into a `plan`.
"""

from meshlife.analysis.improve.run import improve
from meshlife.results.plan import Plan

__all__ = ["Plan", "improve"]
