"""`check`: what is true of a running mesh, from the files that its own software exports."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from meshlife.analysis.check import devices, reading
from meshlife.analysis.check.backbone import backbone_of, purchases
from meshlife.analysis.check.changes import changes_of
from meshlife.analysis.check.survey import Survey
from meshlife.analysis.check.talk import talk_of
from meshlife.formats.registry import format_of
from meshlife.model.clocks import with_plausible_times
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.history import UNTRACEABLE, History, rows_in
from meshlife.model.network import LEAF, Network
from meshlife.model.notes import Note, noted
from meshlife.model.presets import RADIOS, modem_radio, preset_name
from meshlife.model.version import __version__
from meshlife.results.check import Check, CheckedLink, ScanFile
from meshlife.results.facts import NetworkFacts

_LAST_YEAR_S = 250e9  # in 9892: later times cannot be written as dates


def check(
    path: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    sink: str | Sequence[str] | None = None,
    max_hops: int | str | None = None,
    radio: str | None = None,
    links: str | None = None,
    min_pdr: float | str | None = None,
    column: dict[str, str] | Sequence[str] | str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    keep: str | os.PathLike[str] | None = None,
    wait: float | str | None = None,
) -> Check:
    """Say what the scans of a running mesh show. It assumes no life, range or probability.

    Parameters
    ----------
    path, *more : str or path
        Exports of one mesh at several times, or a folder of them. A list of nodes beside them
        lends its names. An address such as "mqtt://host" asks Zigbee2MQTT for a new map.
    sink, links, min_pdr, column, encoding, format : optional
        As for `read`.
    max_hops : int, optional
        Without a sink, the most links between two nodes that talk. By default the file's limit.
    radio : str, optional
        The LoRa preset in use, such as "lora-mediumfast", from which margins count.
    keep : str or path, optional
        With an address, a folder that gains the new scan. All its scans are then checked.
    wait : str or float, optional
        With an address, how long to wait for the map. By default 20 minutes.

    Returns
    -------
    Check

    Raises
    ------
    InputError
        If a file or a broker cannot be read, or the scans are of different meshes.
    LimitError
        Past 20,000 nodes or 2,000 files.

    Examples
    --------
    >>> result = meshlife.check("home.json")
    >>> [point.name for point in result.backbone.single_points]
    ['Kitchen plug']
    """
    stated: dict[str, Any] = {
        "sink": sink,
        "max_hops": max_hops,
        "links": links,
        "min_pdr": min_pdr,
    }
    stated |= {"column": column, "encoding": encoding, "format": format}
    given = {name: value for name, value in stated.items() if value not in (None, (), [])}
    radio = _lora_preset(radio)
    history = reading.history_of(reading.inputs_of([path, *more], keep, wait), given)
    network = with_plausible_times(history.network)
    survey = Survey(network, radio or _own_preset(network))
    notes = [*network.origin.notes, *_idle_flags(survey, given, radio), *_untraced(history)]
    sections: dict[str, Any] = {}
    if not network.sinks:
        sections["talk"], more_notes = talk_of(survey)
        notes += [*more_notes, *_lacking_sink(network)]
    backbone, nodes = backbone_of(survey), devices.nodes_of(survey, history)
    health, changes = devices.health(survey), changes_of(survey, history)
    findings = {
        "single-point": backbone.single_points,
        "gone": changes.gone,
        "weak": health.weak,
        "battery": health.low_battery,
        "no-path": backbone.apart,
        "unheard": health.unheard,
    }
    return Check(
        scans=list(_scan_files(history)),
        ordered_by="time" if history.is_ordered_by_time else "name",
        network=NetworkFacts.of(network),
        scale=survey.scan.scale if not all(map(math.isnan, survey.quality)) else None,
        backbone=backbone,
        end_devices=devices.end_devices(nodes) if devices.has_parents(network) else None,
        health=health,
        changes=changes,
        buy=purchases(backbone),
        found=[word for word, found in findings.items() if found],
        assumptions=tuple(note.text for note in notes if note.kind != "warning"),
        warnings=tuple(note.text for note in notes if note.kind == "warning"),
        provenance={
            "version": __version__,
            "input": network.origin.path,
            "input_sha256": network.origin.sha256,
        },
        nodes=nodes,
        links=list(_links(survey)),
        _origin=network.origin,
        **sections,
    )


def _lora_preset(radio: str | None) -> str | None:
    if radio is None:
        return None
    with located(place="--radio"):
        name = preset_name(radio, RADIOS, "radio")
        if not RADIOS[name].spreading_factor:
            raise InputError(f"{quoted(radio)} is no LoRa radio", "Name one like lora-longfast.")
    return name


def _own_preset(network: Network) -> str | None:
    """Return the modem preset that the file names, or else the default of its protocol."""
    modem = network.origin.modem or format_of(network).modem
    return modem_radio(modem) if modem and modem_radio(modem) in RADIOS else None


def _idle_flags(survey: Survey, given: dict[str, Any], radio: str | None) -> Iterator[Note]:
    if "max_hops" in given and survey.network.sinks:
        yield Note("warning", "--max-hops changes nothing: check uses it only without a sink.")
    if radio and (survey.floor is None or survey.network.sinks):
        yield Note("warning", "--radio changes nothing: it is for the SNR of a mesh with no sink.")


def _lacking_sink(network: Network) -> Iterator[Note]:
    if devices.has_parents(network):
        yield Note(
            "warning",
            "The file names no sink, so paths count to the largest cluster. Name the border router "
            "or gateway with --sink.",
        )


def _untraced(history: History) -> list[Note]:
    network = history.network
    if len(history.scans) < 2:
        return []
    untraced = (rows_in(network, network) == UNTRACEABLE) & (network.roles == LEAF)
    said = (
        "{end device} {has|have} no lasting address in this kind of export, so earlier scans "
        "cannot tell {its|their} other parents."
    )
    return noted("warning", untraced.sum(), said)


def _scan_files(history: History) -> Iterator[ScanFile]:
    for scan, time in zip(history.scans, history.times, strict=True):
        moment = None
        if time is not None and 0 < time < _LAST_YEAR_S:
            moment = datetime.fromtimestamp(time, UTC).isoformat(timespec="seconds")
        yield ScanFile(scan.origin.path or "", moment)


def _links(survey: Survey) -> Iterator[CheckedLink]:
    columns = survey.graph.pairs, survey.quality, survey.evidence, survey.weak
    for (a, b), quality, evidence, weak in zip(*(c.tolist() for c in columns), strict=True):
        level = None if math.isnan(quality) else quality
        yield CheckedLink(survey.ids[a], survey.ids[b], level, evidence, weak)
