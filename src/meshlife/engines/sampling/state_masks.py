"""Measured states of the links, as the masks that the sampling kernels take."""

from __future__ import annotations

import numpy as np

from meshlife.engines.kernels.jit import outer
from meshlife.model.arrays import Array, Bools, Ints


def state_masks(states: Bools, chosen: Ints) -> Array:
    """Return who is up in the `chosen` states, as batches x parts x words.

    `states` is states x parts, and `chosen` is batches x words x bits, with 64 bits at most.
    """
    (batches, words, bits), parts = chosen.shape, states.shape[1]
    masks = np.zeros((batches * words, parts), np.uint64)
    _set_bits(states.view(np.uint8), chosen.reshape(-1, bits), masks)
    return np.ascontiguousarray(masks.reshape(batches, words, parts).transpose(0, 2, 1))


@outer
def _set_bits(states: Array, chosen: Ints, masks: Array) -> None:
    for word in range(chosen.shape[0]):
        mask = masks[word]
        for bit in range(chosen.shape[1]):
            up = states[chosen[word, bit]]
            for part in range(up.size):
                mask[part] |= np.uint64(up[part]) << np.uint64(bit)
