"""From the files or the address that `check` is given to the history of a mesh."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from meshlife.formats import loading, registry, scans
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.output import FilePath
from meshlife.formats.base.source import Source
from meshlife.formats.scenario import flags
from meshlife.model.errors import InputError, LimitError, located
from meshlife.model.history import History
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted
from meshlife.model.units import to_si

MAX_NODES = 20_000
_WAIT_S = 20 * 60


def inputs_of(
    paths: Sequence[FilePath], keep: FilePath | None, wait: float | str | None
) -> Sequence[FilePath] | Source:
    """Return the paths to read or, for an address, its new scan or the folder that keeps it."""
    if not any(map(_is_address, paths)):
        if keep is not None or wait is not None:
            raise InputError(
                "it is for a live scan",
                "Give an address such as mqtt://HOST, or leave the flag out.",
                place="--wait" if keep is None else "--keep",
            )
        return paths
    if len(paths) > 1:
        raise InputError(
            "an address cannot be checked beside files",
            "Put the earlier scans in a folder, and give it as --keep FOLDER.",
        )
    from meshlife.formats.live import keeping, zigbee2mqtt

    try:
        seconds = _WAIT_S if wait is None else to_si(wait, "time", positive=True)
    except InputError as error:
        raise InputError(error.cause, "Give a time such as 90s or 45min.", place="--wait") from None
    if keep is not None:
        keeping.prepare(keep)
    source = zigbee2mqtt.fetch(os.fspath(paths[0]), wait=seconds)
    if keep is None:
        return source
    keeping.keep(source, keep)
    return [keep]


def history_of(inputs: Sequence[FilePath] | Source, given: Mapping[str, Any]) -> History:
    """Return the scans in some files and folders, or in one that was fetched, under the flags."""
    options = flags.read_options(given)
    notes: list[Note] = []
    sources = (
        [inputs] if isinstance(inputs, Source) else scans.opened(inputs, options.encoding, notes)
    )
    history = scans.read_history(sources, _recorded, options)
    with located(file=history.network.origin.path):
        network = flags.apply(history.network, given, {}, _no_records)
        _check_has_links(network)
    origin = replace(network.origin, notes=(*notes, *network.origin.notes))
    return replace(history, network=replace(network, origin=origin))


def _is_address(path: FilePath) -> bool:
    return "://" in os.fspath(path) and not os.path.exists(path)


def _recorded(source: Source, options: ReadOptions) -> Network:
    """Return a file's network, without the links that a range or a radio made."""
    network = loading.read_sources([source], options)
    if len(network) > MAX_NODES:
        raise LimitError(
            f"it has more than the limit of {MAX_NODES:,} nodes for check",
            "'meshlife assess' finds the single points of failure of larger networks.",
            network.origin.path,
        )
    if not len(network.ends) and not registry.format_of(network).scanned:
        return _without_warnings(network)  # only its names and roles count, not its other columns
    derived = network.link_values("derived") == 1
    if not derived.any():
        return network
    said = "Left out {link} that a range or a radio made: check takes only recorded links."
    return network.without_links(derived).with_notes(*noted("warning", derived.sum(), said))


def _without_warnings(network: Network) -> Network:
    notes = tuple(replace(note, kind="detail") for note in network.origin.notes)
    return replace(network, origin=replace(network.origin, notes=notes))


def _check_has_links(network: Network) -> None:
    if (network.ends[:, 0] != network.ends[:, 1]).any():
        return
    known = registry.format_of(network)
    if known.scanned and not known.sinkless:
        remedy = "Scan again while the routers are powered, and save the map once that has ended."
    elif known.scanned:
        remedy = "Give a file of traceroutes or neighbours beside it."
    elif "pdr" in network.links.arrays:
        remedy = "If its delivery ratios are all low, give --min-pdr 0 to keep weak links."
    else:
        remedy = "Give an export of your running mesh. For links from a range, use meshlife assess."
    raise InputError("it records no link", remedy)


def _no_records(life: str) -> Any:
    raise InputError("check assumes no life", "Use meshlife assess.")
