"""Files in and out: one module per format, chosen by content."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meshlife.model.laws import Law
    from meshlife.model.network import Network
    from meshlife.model.requirement import Requirement


def read(
    path: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    format: str | None = None,
    sink: str | int | Iterable[str | int] | None = None,
    range: str | float | None = None,
    max_hops: int | str | None = None,
    require: Requirement | Mapping[str, Any] | str | Iterable[str] | None = None,
    node_up: float | str | None = None,
    node_life: Law | str | None = None,
    link_up: float | str | None = None,
    sensing_range: str | float | None = None,
    links: str | None = None,
    min_pdr: float | str | None = None,
    column: Mapping[str, str | int] | str | Iterable[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    seen_within: str | None = None,
    battery: str | None = None,
    report_every: str | None = None,
    radio: str | None = None,
    protocol: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Network:
    """Return the network in one or more files, whose formats are told by their content.

    Each option is the flag of that name, and takes what the flag takes. Whatever was dropped or
    guessed is in `origin.notes` of the network, and in every result made from it.

    Parameters
    ----------
    path, more : a scenario; or a map, a table of nodes, a table of links, alone or together.
    format : the name of the first file's format, where the content misleads.
    sink, range, max_hops, require : replace the file's. A node's own `range` stands.
    node_up, node_life, sensing_range, battery, report_every, protocol
        For the nodes that have no value of their own, sinks aside.
    link_up : the same for links, or "measured" to take it from a trace.
    links : "either", "both" or "directed": how observed directions become links.
    min_pdr : the least delivery ratio at which a measured direction counts (0.5).
    column : keys and their columns, as in "id=KerbsideID" or {"source": 5}.
    decimal : "point" or "comma": a table's decimal mark, where 1,250 leaves it open.
    dates : "day-first" or "month-first": the same for a date such as 01/02/2024.
    seen_within : drop the nodes not seen within this time of the file's newest.
    radio : a radio preset, which makes links from positions.
    overrides : dotted scenario keys ("link.up", "nodes.s1.life") and values, applied last.

    Raises
    ------
    InputError, LimitError
    """
    stated = dict(locals())
    from meshlife.formats import loading
    from meshlife.formats.base.source import Source
    from meshlife.formats.scenario import flags

    given = {
        name: value
        for name, value in stated.items()
        if name not in {"path", "more", "overrides"}
        and value is not None
        and (not isinstance(value, list | tuple) or value)
    }
    options = flags.read_options(given)
    return loading.read_sources([Source.open(p) for p in (path, *more)], options, given, overrides)
