"""Measured states of all the links at once, which a replay draws whole.

Each link's `up_states` has a letter for each state, in the order of time: u for up, d for down.
So the states stay with the links through every change of a network, and through every file.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from meshlife.model.arrays import Bools
from meshlife.model.errors import InputError, LimitError, quoted

if TYPE_CHECKING:
    from meshlife.model.network import Network

MOST_STATES = 20_000
MOST_CELLS = 100_000_000  # links times states
_UP, _DOWN = b"ud"


def parse_states(value: object) -> str:
    """Return one link's `up_states`, checked."""
    if not isinstance(value, str) or not value or value.strip("ud"):
        raise InputError(
            f"{quoted(value)} is not a row of states",
            'Write u (up) or d (down) for each measured state, as in "uudu".',
        )
    check_size(1, len(value))
    return value


def check_size(links: int, states: int) -> None:
    """Refuse more states than a replay holds. Call it before making them."""
    if states > MOST_STATES or links * states > MOST_CELLS:
        raise LimitError(
            f"a replay holds at most {MOST_STATES:,} states and {MOST_CELLS:,} links times states, "
            f"and this one has {states:,} states",
            "Give a shorter part of the trace, or use --link-up measured.",
        )


def spelled_states(states: Bools) -> list[str]:
    """Return each link's `up_states`, from states x links."""
    letters = np.where(states.T, np.uint8(_UP), np.uint8(_DOWN))
    return [row.tobytes().decode() for row in letters]


def is_replayed(network: Network) -> bool:
    """Return whether any link follows measured states."""
    by_default = "up_states" in network.defaults.get("link", {}) and len(network.ends) > 0
    return by_default or bool(network.links.given("up_states").any())


def states_of(network: Network) -> Bools | None:
    """Return which links are up, as states x links, or None. One without states is up in all."""
    if not is_replayed(network):
        return None
    texts = network.link_values("up_states").tolist()
    fewest, *others = sorted({len(text) for text in texts if text})
    if others:
        raise InputError(
            f"some links have {fewest:,} 'up_states', and others {others[-1]:,}",
            "Give every link one letter for each state of the same trace.",
        )
    check_size(len(texts), fewest)
    letters = "".join(text or "u" * fewest for text in texts).encode()
    return np.ascontiguousarray(np.frombuffer(letters, np.uint8).reshape(-1, fewest).T == _UP)


def unseen_share(states: int) -> float:
    """Return the share of time that so many states may all have missed: the rule of three."""
    return min(3 / states, 1.0)


def resampled(network: Network, rng: np.random.Generator) -> Network:
    """Return the network as another trace of the same length might have shown it.

    This is a circular block bootstrap of the states (Politis and Romano, 1992), since neighbours
    in time are alike. Of n states, a block has the usual cube root of n. Networks from one trace
    get the same states from equal generators. One that is not replayed is returned as it is.
    """
    states = states_of(network)
    if states is None:
        return network
    count = len(states)
    block = round(count ** (1 / 3))
    starts = rng.integers(count, size=math.ceil(count / block))
    chosen = (starts[:, None] + np.arange(block)).ravel()[:count] % count
    rows = np.flatnonzero(network.link_values("up_states").astype(bool))
    texts = spelled_states(states[chosen][:, rows])
    return replace(network, links=network.links.put({"up_states": texts}, rows))
