"""Last-seen times: who is silent, and which wrong clock would make all the others look so."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import SINK, Network
from meshlife.model.notes import listed, noted
from meshlife.model.units import DAY, YEAR, format_duration

SILENT_AFTER_S = 7 * DAY
_SET_CLOCK_S = 1e9  # in 2001. A clock that was never set starts from 1970 or 2000


def with_plausible_times(network: Network) -> Network:
    """Return the network with each `last_seen` that lies ahead set to the newest of the others.

    A warning names those nodes. They count as just heard, since nothing shows that they are silent.
    """
    if "last_seen" not in network.nodes.arrays:
        return network
    seen = network.nodes.arrays["last_seen"]
    wrong = seen > _last_plausible(seen, _recorders(network))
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


def silent(network: Network) -> Bools:
    """Return which nodes were last heard over 7 days before the newest plausible time in the file.

    A sink is never among them: it makes the map, and does not hear itself.
    """
    if (newest := newest_time(network)) is None:
        return np.zeros(len(network), bool)
    return (network.nodes.arrays["last_seen"] < newest - SILENT_AFTER_S) & (network.roles != SINK)


def newest_time(network: Network) -> float | None:
    """Return the newest plausible `last_seen`, if any node has one."""
    seen = with_plausible_times(network).nodes.arrays.get("last_seen")
    return None if seen is None or np.isnan(seen).all() else float(np.nanmax(seen))


def _recorders(network: Network) -> Bools:
    """Return who kept the list: the radio that was asked, or else the sinks."""
    if "hops_away" in network.nodes.arrays:
        return network.nodes.arrays["hops_away"] < 0
    return network.roles == SINK


def _last_plausible(seen: Floats, recorders: Bools) -> float:
    """Return the time before the first gap that only a wrong clock explains, or infinity.

    Live nodes are heard together, and dead ones fall silent one by one. So a gap is suspect if more
    nodes were heard in the week before it than ever after it. A recorder seldom hears itself, so
    its own time only tips the balance. Today's date has no say: a file always reads the same.
    """
    times = np.sort(seen[seen > _SET_CLOCK_S])
    start, gap = times[:-1], np.diff(times)
    earlier = np.arange(1, len(times))
    later = len(times) - earlier
    is_suspect = earlier - np.searchsorted(times, start - SILENT_AFTER_S) > later
    own = np.fmax.reduce(seen[recorders], initial=-np.inf)
    recorder_after = own > start
    recorder_agrees = (own >= start - SILENT_AFTER_S) & ~recorder_after
    wrong = (gap > SILENT_AFTER_S) & is_suspect & recorder_agrees
    wrong |= (gap > YEAR) & is_suspect & ~recorder_after
    wrong |= (gap > 10 * YEAR) & (earlier > later)
    return float(start[wrong].min(initial=np.inf))
