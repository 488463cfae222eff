"""The shadowing of each link in a replication, as a standard normal number."""

from __future__ import annotations

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.montecarlo import field
from meshlife.engines.montecarlo.draws import GOLDEN, GROUP, UP, scramble, stream
from meshlife.engines.problem import Parts
from meshlife.model.arrays import Floats, Hashes, Ints

_DIGITS = 32


def shadowing(links: Parts, seed: int, numbers: Ints) -> Floats:
    """Return by how many standard deviations each link lies below its mean level.

    The result is replications x links. It is the draw that decides `up`: a link is up if that
    number lies below the quantile of its `up`. Replications that share a group of 64 are drawn
    together, so ask for many at once.
    """
    groups, lanes = np.divmod(numbers.astype(np.int64), GROUP)
    if np.unique(groups).size == 1:
        return _in_group(links, seed, int(groups[0]), lanes)
    found = np.empty((numbers.size, len(links)))
    for group in np.unique(groups).tolist():
        found[groups == group] = _in_group(links, seed, group, lanes[groups == group])
    return found


def _in_group(links: Parts, seed: int, group: int, lanes: Ints) -> Floats:
    from scipy.special import ndtri

    if links.paths is None or not links.paths.correlated.any():
        return ndtri(_ranks(links.up_keys, seed, group, lanes))
    found, own = field.normal_scores(links.paths, seed, group, lanes), ~links.paths.correlated
    found[:, own] = ndtri(_ranks(links.up_keys[own], seed, group, lanes))
    return found


@kernel
def _ranks(keys: Hashes, seed: int, group: int, lanes: Ints) -> Floats:
    """Return 1 less the uniform numbers whose binary digits `draws.up_mask` compares."""
    ranks, digits = np.empty((lanes.size, keys.size)), np.empty(_DIGITS, np.uint64)
    source = stream(seed, group, UP)
    for link in range(keys.size):
        for place in range(_DIGITS):
            digits[place] = scramble(source + keys[link] + np.uint64(place) * GOLDEN)
        for row in range(lanes.size):
            number, lane = np.uint64(0), np.uint64(lanes[row])
            for place in range(digits.size):
                number |= (digits[place] >> lane & np.uint64(1)) << np.uint64(_DIGITS - 1 - place)
            ranks[row, link] = 1 - (number + 0.5) / 2.0**_DIGITS
    return ranks
