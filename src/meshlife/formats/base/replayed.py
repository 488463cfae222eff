"""Turn measured rows, each about one direction in one state, into links that hold their states."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.base.options import ReadOptions
from meshlife.model import replay
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import InputError
from meshlife.model.network import Network, pair_codes, with_link_rows
from meshlife.model.notes import Note

PLACE = "--link-up replay"
INSTEAD = "Use --link-up measured, which takes each link by itself."
_RULES = {
    None: "A pair has a two-way link for the states with both directions up, and a one-way link "
    "for those with only one (--links).",
    "both": "A pair is linked in the states with both directions up (--links both).",
    "either": "A pair is linked both ways in the states with a direction up (--links either).",
}


def with_replayed_links(
    network: Network, ends: Ints, pdr: Floats, state: Ints, states: int, options: ReadOptions
) -> Network:
    """Return `network` with links that are up in the states in which the rows show them.

    Each row of `ends` holds a sender and another node, whose `pdr` was measured in this `state`.
    A pair gets up to three links, of which at most one is up in a state: two-way, forth and back.
    A link's `pdr` is its mean over the states in which it is up.
    """
    if states < 2:
        cause = "it needs all the links to have been measured twice or more"
        raise InputError(cause, "Give a longer trace, or a probability.", place=PLACE)
    codes, pair = np.unique(pair_codes(ends), return_inverse=True)
    replay.check_size(3 * codes.size, states)
    pairs = np.column_stack([codes >> 32, codes & 0xFFFFFFFF])
    cells, cell = np.unique(
        ((ends[:, 0] > ends[:, 1]) * states + state) * codes.size + pair, return_inverse=True
    )
    ratios = np.zeros((2, states, codes.size))
    ratios.flat[cells] = np.bincount(cell, pdr) / np.bincount(cell)
    forth, back = (ratios >= options.threshold) & (ratios > 0)

    rule = None if options.links == "directed" else options.links
    two_way = forth | back if rule == "either" else forth & back
    linked = _with_links(network, pairs, two_way, {"pdr": ratios[0], "pdr_back": ratios[1]})
    if rule is None:
        linked = _with_links(linked, pairs, forth & ~back, {"pdr": ratios[0]})
        linked = _with_links(linked, pairs[:, ::-1], back & ~forth, {"pdr": ratios[1]})
    if len(linked.ends) == len(network.ends):
        raise InputError(
            f"no link has a delivery ratio of {options.threshold:g} or more in any state; the best "
            f"of a direction is {ratios.max():.3g}",
            "Check that the ratios run from 0 to 1, or lower --min-pdr.",
            place=PLACE,
        )
    rows = ~network.nodes.given("unknown")
    unmeasured = np.bincount(ends.ravel(), minlength=len(network)) == 0
    said = (
        f"A direction is up in a state if it delivers {options.threshold:g} or more (--min-pdr), "
        "and down if it has no row."
    )
    linked = replace(linked, nodes=linked.nodes.put({"unknown": unmeasured[rows]}, rows))
    return linked.with_notes(Note("assumption", said), Note("detail", _RULES[rule]))


def _with_links(network: Network, pairs: Ints, up: Bools, ratios: dict[str, Floats]) -> Network:
    """Add the links that are `up` in some state. Those without a `pdr_back` are one-way."""
    ever = up.any(axis=0)
    up = up[:, ever]
    means = {key: ratio[:, ever].mean(axis=0, where=up) for key, ratio in ratios.items()}
    values = {"one_way": "pdr_back" not in ratios, **means, "up_states": replay.spelled_states(up)}
    return with_link_rows(network, pairs[ever], values)


def typical_share_of_senders(senders: Ints, state: Ints) -> float:
    """Return the share of all senders that were heard in the median state that has a row."""
    heard = np.unique(state.astype(np.int64) << 32 | senders) >> 32
    return float(np.median(np.unique(heard, return_counts=True)[1])) / np.unique(senders).size
