"""Exact figures of a replay in which nothing else is left to chance: every state, once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.counts import count_runs
from meshlife.engines.sampling.instants import outcomes_of
from meshlife.engines.sampling.sampler import Sampler, covering
from meshlife.engines.sampling.state_masks import state_masks
from meshlife.model.arrays import Floats


class StateMeans(NamedTuple):
    """Means over the states."""

    works: float
    fails: float
    cut_off: float
    reach: Floats  # for each node


def state_means(problem: Problem, time: float) -> StateMeans:
    """Return the means at a time when, but for its states, each part is surely usable or not."""
    sampler = Sampler.of(problem)
    links, draws = sampler.problem.links, sampler.draws
    assert links.states is not None
    count = len(links.states)
    span = covering(0, 0, count, GROUP)
    in_turn = np.arange(span.batches * GROUP).reshape(-1, 1, GROUP) % count
    usable = links.states & (links.chances(time)[0][:, 0] > 0)
    nodes = draws.usable_nodes(span, int(draws.clock.to_ticks(time)))
    found, reach = outcomes_of(sampler.renumbering, nodes, state_masks(usable, in_turn))
    working = np.count_nonzero(found.works[:count])
    return StateMeans(
        works=working / count,
        fails=(count - working) / count,
        cut_off=float(found.cut_off[:count].mean()),
        reach=sampler.renumbering.restored(count_runs(reach, count)) / count,
    )
