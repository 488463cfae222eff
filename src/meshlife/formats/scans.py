"""Several files, or a folder of them, as one mesh at several times."""

from __future__ import annotations

import hashlib
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from meshlife.formats import registry
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.output import FilePath
from meshlife.formats.base.source import Source
from meshlife.model.clocks import newest_time
from meshlife.model.errors import InputError, LimitError, MeshlifeError, located
from meshlife.model.history import History, rows_in, traceable
from meshlife.model.network import Network, Origin
from meshlife.model.notes import Note, counted, listed, noted

MAX_SCANS = 2_000
_OUTLINE_FROM = 200_000  # bytes
BESIDE_A_DATABASE = ("-wal", "-shm", "-journal")
_DIGITS = re.compile(r"([0-9]{1,30})")
_LEAST_SHARED = 1 / 3  # of the smaller scan's nodes
_LEAST_SHARED_IN_A_LOG = 1 / 20  # a log shows only the nodes that happened to talk
_MOST_RETYPED = 1 / 5  # a Zigbee device keeps its type and model, but a map may garble them


def opened(paths: Sequence[FilePath], encoding: str | None, notes: list[Note]) -> Iterator[Source]:
    """Yield the files, and the scans in the folders. `notes` gains those on what was left out."""
    for path in paths:
        if os.path.isdir(path):
            yield from _scans_in(os.fspath(path), encoding, notes)
        else:
            yield Source.open(path, encoding=encoding)


def read_history(
    sources: Iterable[Source], read: Callable[[Source, ReadOptions], Network], options: ReadOptions
) -> History:
    """Return the scans in order. Lists of nodes are no scans: they lend their names to the last.

    Large files are read in outline until their order is known, and then the last two in full.
    """
    networks = [
        read(source, replace(options, outline=_is_worth_an_outline(source)))
        for source in _each_once(sources)
    ]
    scans = [network for network in networks if not _lists_nodes(network)]
    scans = scans or [network for network in networks if len(network.ends)] or networks[-1:]
    scans.sort(key=lambda scan: _natural(scan.origin.path or ""))
    times = {scan: _time_of(scan) for scan in scans}
    by_time = None not in times.values()
    if by_time:
        scans.sort(key=lambda scan: times[scan] or 0.0)
    for earlier, later in itertools.pairwise(scans):
        _check_same_mesh(earlier, later)
    last_two = [
        read(Source.open(scan.origin.path or "", encoding=options.encoding), options)
        if _is_outline(scan)
        else scan
        for scan in scans[-2:]
    ]
    network = last_two[-1]
    for listing in networks:
        if listing not in times:
            network = _with_listing(network, listing)
    network = replace(network, origin=_of_all(network.origin, networks))
    return History([*scans[:-2], *last_two], [times[scan] for scan in scans], by_time, network)


def _each_once(sources: Iterable[Source]) -> Iterator[Source]:
    """Skip a file that was given before: compared with itself, it would hide every change."""
    seen = set()
    for source in sources:
        if (path := os.path.realpath(source.path)) not in seen:
            seen.add(path)
            _check_count(len(seen), None)
            yield source


def _is_worth_an_outline(source: Source) -> bool:
    return len(source.data) > _OUTLINE_FROM and os.path.isfile(source.path)  # so it opens again


def _is_outline(network: Network) -> bool:
    return network.origin.scan is not None and network.origin.scan.is_outline


def _of_all(origin: Origin, networks: Sequence[Network]) -> Origin:
    """Return an origin with the files of all these networks, and one digest of them."""
    digests = "".join(network.origin.sha256 or "" for network in networks)
    return replace(
        origin,
        files=tuple(file for network in networks for file in network.origin.files),
        sha256=digests if len(networks) == 1 else hashlib.sha256(digests.encode()).hexdigest(),
    )


def _check_count(files: int, path: str | None) -> None:
    if files > MAX_SCANS:
        cause = f"there are more than the limit of {MAX_SCANS:,} files"
        raise LimitError(cause, "Move the older scans to another folder.", path)


def _scans_in(folder: str, encoding: str | None, notes: list[Note]) -> Iterator[Source]:
    names = [
        entry.name
        for entry in _entries(folder)
        if entry.is_file()
        and not entry.name.startswith(".")
        and not entry.name.endswith(BESIDE_A_DATABASE)
    ]
    _check_count(len(names), folder)
    others: dict[str, MeshlifeError | None] = {}
    for name in sorted(names, key=_natural):
        try:
            source = Source.open(os.path.join(folder, name), encoding=encoding)
            is_scan = registry.FORMATS[registry.detect(source)].scanned
        except MeshlifeError as error:
            others[name] = error
            continue
        if is_scan:
            yield source
        else:
            others[name] = None
    if len(others) == len(names):
        raise _without_scans(folder, others)
    _check_none_failed(folder, others, [name for name in names if name not in others])
    said = (
        "Left out {file} of the folder that {is no scan|are no scans}, or cannot be read: {}. "
        "A list of names counts only if it is named beside the folder."
    )
    notes += noted("warning", len(others), said, listed(list(others), 3, quote=True))


def _check_none_failed(
    folder: str, others: dict[str, MeshlifeError | None], scans: list[str]
) -> None:
    """Refuse a file that is named like the scans: else an old scan would pass for the newest."""
    patterns = {_DIGITS.sub("", name) for name in scans}
    for name, error in others.items():
        if _DIGITS.sub("", name) in patterns:
            raise InputError(
                f"it is named like the scans beside it, but {_why_no_scan(error)}",
                "Export the scan again, or move this file out of the folder.",
                os.path.join(folder, name),
            )


def _why_no_scan(error: MeshlifeError | None) -> str:
    return f"cannot be read: {error.cause}" if error else "is no export of a mesh"


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except OSError as error:
        cause = f"this folder cannot be read ({error.strerror})"
        raise InputError(cause, "Name a folder that you may read.", folder) from None


def _without_scans(folder: str, others: dict[str, MeshlifeError | None]) -> MeshlifeError:
    if len(others) == 1 and (error := next(iter(others.values()))):
        return error
    return InputError(
        "this folder holds no scan of a mesh",
        "Name the files themselves, or put the exports of your mesh in it.",
        folder,
    )


def _natural(name: str) -> list[str | int]:
    """Return a key by which scan-9 comes before scan-10."""
    parts = _DIGITS.split(name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _lists_nodes(network: Network) -> bool:
    """A map of a mesh with a sink is a scan even without links: one that failed."""
    known = registry.format_of(network)
    if _is_outline(network) or (known.scanned and not known.sinkless):
        return False
    return not len(network.ends) or "hops_away" in network.nodes.arrays


def _time_of(network: Network) -> float | None:
    scan = network.origin.scan
    return scan.time if scan and scan.time else newest_time(network)


def _check_same_mesh(earlier: Network, later: Network) -> None:
    rows = rows_in(later, earlier)
    is_shared = rows >= 0
    shared = int(is_shared.sum())
    smaller = min(traceable(earlier), traceable(later))
    retyped = int((earlier.roles[is_shared] != later.roles[rows[is_shared]]).sum())
    if (old := earlier.origin.scan) and (new := later.origin.scan):
        remodelled = sum(new.models.get(id_, model) != model for id_, model in old.models.items())
        retyped = max(retyped, remodelled)
    known = registry.format_of(later)
    if shared < smaller * (_LEAST_SHARED_IN_A_LOG if known.sinkless else _LEAST_SHARED):
        sign = f"they have {shared:,} of {counted(smaller, 'node')} in common"
    elif known.one_coordinator and retyped > max(2, _MOST_RETYPED * shared):
        sign = f"{retyped:,} of the {shared:,} addresses in both are of another type of device"
    else:
        return
    raise InputError(
        f"this and {earlier.origin.path} are scans of different meshes: {sign}",
        "Give the scans of one mesh at a time, with a folder for each.",
        later.origin.path,
    )


def _with_listing(network: Network, listing: Network) -> Network:
    """Return `network` with what a list says of its nodes. A device export gains no node."""
    from meshlife.formats.tables.links import match_rows
    from meshlife.formats.tables.merge import join

    name = os.path.basename(listing.origin.path or "")
    if listing.origin.scan is None:
        listing = _spelled_like(network, listing)
    is_known = match_rows(network, listing.ids.tolist()) >= 0
    if not is_known.any():
        raise InputError(
            f"it has no links, and none of its nodes is in {network.origin.path}",
            "Use the whole ids, as in the table that 'meshlife check --csv' writes.",
            listing.origin.path,
        )
    lent = listing.without_links(np.ones(len(listing.ends), bool))
    if network.origin.scan is not None:
        lent = lent.without_nodes(listing.ids[~is_known].tolist())
    with located(file=listing.origin.path):
        joined = join(network, lent)
    hop_limits = (one.requirement.max_hops or 0 for one in (network, listing))
    if most_hops := max(hop_limits):  # each has at least the default, and may have seen more
        joined = joined.with_requirement({"max_hops": most_hops})
    origin = replace(joined.origin, modem=joined.origin.modem or listing.origin.modem)
    if origin.scan and (other := listing.origin.scan):
        batteries = {**other.batteries, **origin.scan.batteries}
        origin = replace(origin, scan=replace(origin.scan, batteries=batteries))
    said = "{} is taken as a list, not as a scan: it gives names and roles to {node}."
    notes = noted("assumption", len(lent), said, name)
    if listing.origin.scan is None and len(lent) < len(listing):
        said = "{row} of {} {matches|match} no id of the scan: {}."
        unknown = listing.ids[~is_known].tolist()
        notes += noted("warning", len(unknown), said, name, listed(unknown, 3, quote=True))
    return replace(joined, origin=origin).with_notes(*notes)


def _spelled_like(network: Network, listing: Network) -> Network:
    """Return `listing` with its ids in the case that `network` has: screens show hex in either."""
    own, written = set(network.ids.tolist()), listing.ids.tolist()
    by_case = {id_.lower(): id_ for id_ in own}
    ids = [id_ if id_ in own else by_case.get(id_.lower(), id_) for id_ in written]
    if ids == written or len(set(ids)) < len(ids):
        return listing
    return replace(listing, ids=np.array(ids, listing.ids.dtype))
