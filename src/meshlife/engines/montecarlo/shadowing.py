"""The shadowing of each link in a replication, as a standard normal number."""

from __future__ import annotations

import numpy as np

from meshlife.engines.montecarlo.draws import uniforms
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats, Ints

_SHADOWING = 30  # what a stream of random numbers is for


def shadowing(problem: Problem, seed: int, numbers: Ints) -> Floats:
    """Return by how many standard deviations each link lies below its mean level.

    The result is replications x links. It agrees with the draw of `up`, by which a link is up if
    that number lies below the quantile of its `up`. It means nothing for a link that is down.
    """
    from scipy.special import ndtri

    drawn = [
        uniforms(problem.links.keys, seed, number, 1, _SHADOWING) for number in numbers.tolist()
    ]
    return ndtri(np.concatenate(drawn) * problem.links.up)
