"""Last-seen times that cannot be right. One of them would make every other node look silent."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import SINK, Network
from meshlife.model.notes import listed, noted
from meshlife.model.units import DAY, format_duration

SILENT_AFTER_S = 7 * DAY


def with_plausible_times(network: Network) -> Network:
    """Return the network with each `last_seen` that lies ahead set to the newest of the others.

    A warning names those nodes. They count as just heard, since nothing shows that they are silent.
    """
    if "last_seen" not in network.nodes.arrays:
        return network
    seen = network.nodes.arrays["last_seen"]
    wrong = _in_the_future(seen)
    wrong |= _ahead_of_the_recorder(np.where(wrong, np.nan, seen), _recorders(network))
    if not wrong.any():
        return network
    newest = float(np.nanmax(seen[~wrong]))
    notes = noted(
        "warning",
        wrong.sum(),
        "{device} {is|are} dated up to {} after the rest, which suggests a wrong clock: {}. "
        "{It counts|They count} as just heard.",
        format_duration(float(seen[wrong].max()) - newest),
        listed(network.names[wrong].tolist(), 3, quote=True),
    )
    nodes = network.nodes.put({"last_seen": np.where(wrong, newest, seen)})
    return replace(network, nodes=nodes).with_notes(*notes)


def _in_the_future(seen: Floats) -> Bools:
    """If all the times lie ahead they still agree with each other, and only that matters."""
    latest = time.time() + SILENT_AFTER_S
    return (seen > latest) & (seen <= latest).any()


def _recorders(network: Network) -> Bools:
    """Return who kept the list: the radio that was asked, or else the sinks."""
    if "hops_away" in network.nodes.arrays:
        return network.nodes.arrays["hops_away"] < 0
    return network.roles == SINK


def _ahead_of_the_recorder(seen: Floats, recorders: Bools) -> Bools:
    """Return the nodes dated over a week after the recorder and after all who agree with it.

    A recorder seldom hears itself, so its own time may be stale. It is believed only if more nodes
    were heard within a week of it than after that.
    """
    own = np.fmax.reduce(seen[recorders], initial=-np.inf)
    agree = (seen >= own - SILENT_AFTER_S) & (seen <= own + SILENT_AFTER_S)
    ahead = seen > seen[agree].max(initial=own) + SILENT_AFTER_S
    later = seen > own + SILENT_AFTER_S
    is_believed = agree.sum() > later.sum() and np.array_equal(ahead, later)
    return ahead & is_believed
