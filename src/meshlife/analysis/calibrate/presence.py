"""Calibration of presence: each node's share of time up, and the outages that nodes share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshlife.analysis.calibrate.lesson import Lesson, Request
from meshlife.analysis.calibrate.presence_scores import held_out
from meshlife.engines.fitting import attendance
from meshlife.engines.fitting.attendance import Attendance
from meshlife.engines.fitting.open_paths import Paths
from meshlife.engines.fitting.shared_outages import Group, Outages, Share, fit_outages
from meshlife.engines.problem import Arcs
from meshlife.formats.measurements import presence
from meshlife.model.arrays import Array, Floats, Ints, grouped
from meshlife.model.calibration.presence import PresenceFit, SharedOutage
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.outages import without_presence
from meshlife.model.units import DAY, format_duration
from meshlife.results.calibration import Learnt, Parameter

MOST_NODES = 2_000
FEWEST_SLOTS = 24
_SITE = "site outage"
_FOR_A_LIFE = (
    "For a law of life, give 'meshlife fit' a table of each node's 'installed' and 'failed_on'."
)


class _Record(NamedTuple):
    table: Attendance
    rows: Ints  # of its nodes, in the network
    notes: list[Note]


def learn(request: Request) -> Lesson[PresenceFit]:
    """Return the fit to these measurements, and its error on data that was held out."""
    network = without_presence(request.network)
    record, rows, notes = _record(request)
    paths = Paths(_hears(network), network.roles, rows)
    found = fit_outages(record, paths)
    scores, charts = held_out(record, paths, network.node_values("up")[rows], request.seed)
    fit = _fit(found, network.ids[rows])
    span = format_duration(len(record) * record.slot_s)
    learnt = Learnt(
        kind="presence",
        basis=f"{counted(len(fit.nodes), 'node')} over {span}",
        finding=_finding(record, found),
        parameters=tuple(_parameters(found, network.names[rows])),
        scores=scores,
    )
    notes = [
        *_unlinked_notes(record, paths, network),
        *_outage_notes(found, network.names[rows]),
        *notes,
        *_path_notes(found, network),
    ]
    return Lesson(fit, learnt, notes, charts)


def _record(request: Request) -> _Record:
    """Pool the tables into one of slots and nodes, or refuse them."""
    network, sheets = request.network, (table.sheet for table in request.tables)
    logs = [
        presence.read(sheet, network, request.options.column, skip_unknown=request.skip_unknown)
        for sheet in sheets
        if sheet is not None
    ]
    try:
        return _pooled(logs, network)
    except LimitError:
        raise
    except InputError as error:  # an unused column may be what the user meant to give
        said = [note.text for log in logs for note in log.notes if note.kind == "warning"]
        raise InputError(error.cause, " ".join([error.remedy, *said[-1:]])) from None


def _pooled(logs: list[presence.Log], network: Network) -> _Record:
    rows, nodes = np.unique(np.concatenate([log.rows for log in logs]), return_inverse=True)
    times = np.concatenate([log.times for log in logs])
    reported = np.concatenate([log.reported for log in logs])
    if rows.size > MOST_NODES:
        raise LimitError(
            f"it has reports of over {MOST_NODES:,} nodes",
            "Give those of a part of the site: the other nodes get the pooled share.",
        )
    if not reported.any():
        raise InputError("no node ever reported", "Check that this is the right file.")
    entries = attendance.entries_by_node(nodes, times, reported)
    if (rhythm := attendance.rhythm_of(entries)) is None:
        raise _too_few("each node has only one time")
    stretches = attendance.stretches_of(times[reported], rhythm.usual_s)
    # A table that never marks a silence lists reports alone, so that no row means no report.
    only_reports = [log.times for log in logs if log.times.size and log.reported.all()]
    logged = np.array([(part.min(), part.max()) for part in only_reports])
    record = attendance.attendance_of(entries, rhythm, stretches, logged)
    if len(record) < FEWEST_SLOTS or not record.present[: len(record) // 2].any():
        raise _too_few(f"the reports cover {counted(len(record), 'period')}")
    if not record.expected[len(record) // 2 :].any():
        raise _too_few("the later half has no reports")
    if (record.reporting == record.expected).all():
        raise InputError(
            "the measurements are all alike: no node missed a report and came back",
            f"Give a longer record. Nodes that stopped for good are left out. {_FOR_A_LIFE}",
        )
    notes = [
        *_record_notes(record, rhythm, stretches, network.names[rows]),
        *(note for log in logs for note in log.notes),
        *_edge_notes(times, stretches, rhythm.usual_s),
    ]
    return _Record(record, rows, notes)


def _too_few(cause: str) -> InputError:
    remedy = f"Give at least {FEWEST_SLOTS} reporting periods, and some weeks if you can."
    return InputError(f"there are too few measurements: {cause}", remedy)


def _hears(network: Network) -> Arcs:
    """Return who can send to each node, over the links that are up more often than not."""
    links = np.flatnonzero(network.link_values("up") >= 0.5)
    two_way = links[network.link_values("one_way")[links] != 1]
    senders, receivers = np.concatenate([network.ends[links], network.ends[two_way, ::-1]]).T
    starts, order = grouped(receivers, len(network))
    return Arcs(starts, senders[order], np.concatenate([links, two_way])[order])


def _named(found: Outages) -> Iterator[tuple[str, Group]]:
    yield from ((_SITE, group) for group in found.groups if group.whole_site)
    parts = (group for group in found.groups if not group.whole_site)
    yield from ((f"group outage {number}", group) for number, group in enumerate(parts, 1))


def _fit(found: Outages, ids: Array) -> PresenceFit:
    own = {node: share for node, share in zip(ids.tolist(), found.own, strict=True) if share}
    return PresenceFit(
        pooled_up=round(found.pooled.value, 7),
        pooled_spread=round(found.pooled.spread, 3),
        nodes=tuple(own),
        up=tuple(round(share.value, 7) for share in own.values()),
        spread=tuple(round(share.spread, 3) for share in own.values()),
        outages=tuple(
            SharedOutage(
                name=name,
                up=round(group.up.value, 7),
                spread=round(group.up.spread, 3),
                nodes=None if group.whole_site else tuple(ids[group.members].tolist()),
                strikes_unmeasured=group.takes_most,
            )
            for name, group in _named(found)
        ),
    )


def _finding(record: Attendance, found: Outages) -> str:
    missed = 1 - record.reporting.sum() / record.expected.sum()
    lead = f"Nodes are silent {_percent(missed)} of the time"
    if not found.groups:
        return f"{lead}, and no outage is shared."
    struck = np.any([np.outer(group.struck, group.members) for group in found.groups], axis=0)
    silent = record.expected & ~record.present
    return f"{lead}, and {(silent & struck).sum() / silent.sum():.0%} of that is in shared outages."


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def _parameters(found: Outages, names: Array) -> Iterator[Parameter]:
    def down(name: str, up: Share) -> Parameter:
        value, low, high = 1 - up.value, 1 - up.high, 1 - up.low
        return Parameter(name=name, unit="%", value=value, low=low, high=high)

    for name, group in _named(found):
        size = "" if group.whole_site else f" ({group.members.sum():,} nodes)"
        yield down(name + size, group.up)
    yield down("a node down by itself", found.pooled)
    own = [(name, share) for name, share in zip(names.tolist(), found.own, strict=True) if share]
    for name, share in sorted(own, key=lambda pair: pair[1].value):
        yield down(f"{name} down", share)


def _record_notes(
    record: Attendance, rhythm: attendance.Rhythm, stretches: Floats, names: Array
) -> Iterator[Note]:
    gaps = stretches[1:, 0] - stretches[:-1, 1] - rhythm.usual_s
    yield from noted(
        "warning",
        gaps.size,
        "Left out {gap} in the record, {} in all. A silence of all nodes for over {} is not taken "
        "for an outage.",
        format_duration(float(gaps.sum())),
        format_duration(attendance.LONG_SILENCE_S),
    )
    never = ~record.present.any(axis=0)
    for chosen, said in (
        (
            record.gone & ~never,
            "{node} never came back, but forecasts will count {it|them} as working: {}. Give a "
            "dead or removed node an 'up' of 0. " + _FOR_A_LIFE,
        ),
        (never, "{node} never reported, but {gets|get} the pooled share, as if working: {}."),
        (
            rhythm.irregular,
            "{node} {reports|report} in no steady rhythm, so long waits pass for outages: {}. "
            "Give counts for periods in which a working node is sure to report.",
        ),
    ):
        yield from noted(
            "warning", chosen.sum(), said, listed(names[chosen].tolist(), 3, quote=True)
        )
    if (span := len(record) * record.slot_s) < 7 * DAY:
        yield Note("warning", f"A record of {format_duration(span)} cannot show rare outages.")
    yield Note(
        "assumption",
        f"A node is present if it reports within a period, usually of "
        f"{format_duration(rhythm.usual_s)}. It counts from its first report on.",
    )
    started = np.logical_or.accumulate(record.in_service)
    lacking = np.diff(record.times).sum() - gaps.sum() - (len(record) - 1) * record.slot_s
    if (started & ~record.recorded).any() or lacking > len(stretches) * record.slot_s:
        text = "Empty cells and missing rows count as unrecorded, since the table marks silences."
        yield Note("assumption", text)


def _edge_notes(times: Floats, stretches: Floats, period_s: float) -> Iterator[Note]:
    silent = float(np.ptp(times) - np.ptp(stretches))
    if silent > 2 * period_s:
        span = format_duration(silent)
        yield Note("warning", f"Left out {span} at the ends of the record, with no report at all.")


def _outage_notes(found: Outages, names: Array) -> Iterator[Note]:
    for name, group in _named(found):
        if group.whole_site:
            gate = f", the relay {names[found.gates][0]}" if found.gates.sum() == 1 else ""
            yield Note(
                "warning",
                f"Nothing arrived {_percent(1 - group.up.value)} of the time: that may be the "
                f"gateway{gate} or only the database. It counts as the shock '{_SITE}'.",
            )
        else:
            members = listed(names[group.members].tolist(), 8, quote=True)
            yield Note("assumption", f"The shock '{name}' takes {members}.")
        if group.spells <= 2:
            seen = "once" if group.spells == 1 else "twice"
            yield Note("warning", f"The {name} was seen only {seen}, which cannot fix its share.")


def _unlinked_notes(record: Attendance, paths: Paths, network: Network) -> list[Note]:
    if not len(network.ends) or not (network.roles == SINK).any():
        said = (
            "{node} {has|have} no path to a sink here, so a relay's outage counts as {its|their} "
            "own. Give the links and the sink, or a forecast counts it twice."
        )
        return noted("warning", (~paths.linked).sum(), said)
    names = network.names[paths.rows[~paths.linked & record.present.any(axis=0)]].tolist()
    said = (
        "The links and the record disagree: {node} reported ({}), but {has|have} no path over "
        "links that mostly work. Forecasts follow the links, so measure those again, or add a "
        "missing relay or sink."
    )
    return noted("warning", len(names), said, listed(names, 2, quote=True))


def _path_notes(found: Outages, network: Network) -> Iterator[Note]:
    yield from noted(
        "assumption",
        found.hidden,
        "{missed report} came while every path had a silent relay, and {is|are} not held against "
        "the node.",
    )
    if (network.link_values("up") < 1).any():
        text = (
            "Reports that links lost count against the nodes, so a forecast has such losses twice."
        )
        yield Note("assumption", text)
