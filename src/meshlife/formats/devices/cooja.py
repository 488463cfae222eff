"""Simulations of Contiki's Cooja (`.csc`), in the layouts before and since 2022.

The link rules are those of `UDGM.java` and `DirectedGraphMedium.java` in contiki-ng/cooja.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshlife.formats.base import documents, observed
from meshlife.formats.base.documents import EXPORT_AGAIN, child_text, number_in, tag_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.model import geometry
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import parse_probability, parse_quantity

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

USES = ("links", "min_pdr")
#: A root outranks a sink: in multicast examples, the "sinks" only receive.
_SINK_WORDS = (r"root|border.?router", r"sink|gateway|coordinator|server")


class _Mote(NamedTuple):
    id: str
    position: list[float]
    kind: str  # its type's description and the name of its program


def sniff(source: Source) -> bool:
    """Return whether this is a Cooja simulation."""
    return "<simconf" in source.head and tag_of(source.xml()) == "simconf"


def read(source: Source, options: ReadOptions) -> Network:
    """Return the motes, with the links that the simulation's radio medium gives them."""
    simulation = source.xml().find("simulation")
    motes = [] if simulation is None else list(_motes(simulation))
    if simulation is None or not motes:
        raise InputError("the simulation has no motes", "Add them in Cooja, and save it again.")
    network = Network.build(
        [mote.id for mote in motes], positions=np.array([mote.position for mote in motes])
    )
    network = _with_sinks(network, motes)
    medium = simulation.find("radiomedium")
    name = "" if medium is None else (medium.text or "").strip().rpartition(".")[2]
    with located(place="<radiomedium>"):
        if medium is not None and name in {"UDGM", "UDGMConstantLoss"}:
            return _with_disc_links(network, medium, options, fading=name == "UDGM")
        if medium is not None and name == "DirectedGraphMedium":
            return _with_listed_links(network, medium, options)
    text = f"The radio medium {quoted(name)} is not modelled, so only positions were read."
    return network.with_notes(Note("assumption", text))


def _motes(simulation: Element) -> Iterator[_Mote]:
    """Plugins hold <mote> tags too, which are no nodes, so this looks in two places only."""
    types = simulation.findall("motetype")
    kinds = {child_text(kind, "identifier"): _describe(kind) for kind in types}
    found = [(mote, _describe(kind)) for kind in types for mote in kind.findall("mote")]
    for mote in simulation.findall("mote"):
        found.append((mote, kinds.get(child_text(mote, "motetype_identifier"), "")))
    for number, (mote, kind) in enumerate(found, 1):
        values = {c.tag: c.text for c in mote.iterfind("interface_config/*")}
        for position in mote.iterfind("interface_config/pos"):
            values.update(position.attrib)
        with documents.entry("mote", number):
            axes = [number_in(values, axis) for axis in "xyz"]
            yield _Mote(documents.required_text(values, "id"), axes, kind)


def _describe(kind: Element) -> str:
    program = child_text(kind, "source") or child_text(kind, "firmware")
    parts = child_text(kind, "description"), re.split(r"[/\\]", program)[-1]
    return ", ".join(filter(None, parts))


def _with_sinks(network: Network, motes: list[_Mote]) -> Network:
    for words in _SINK_WORDS:
        pattern = re.compile(rf"(?<![a-z])(?<!non.)({words})(?![a-z])", re.IGNORECASE)
        sinks = [mote for mote in motes if pattern.search(mote.kind)]
        if 0 < len(sinks) < len(motes):
            ids = [mote.id for mote in sinks]
            text = "{The sink is|The sinks are} guessed from the mote type {}: {} (--sink)."
            notes = noted(
                "assumption", len(ids), text, quoted(sinks[0].kind), listed(ids, 3, quote=True)
            )
            return network.with_sinks(ids).with_notes(*notes)
    return network


def _with_disc_links(
    network: Network, medium: Element, options: ReadOptions, *, fading: bool
) -> Network:
    """Link the motes in range. Reception falls with the square of the distance."""
    reach = parse_quantity(child_text(medium, "transmitting_range") or 50, "length", positive=True)
    sent = parse_probability(
        child_text(medium, "success_ratio_tx") or child_text(medium, "success_ratio") or 1
    )
    at_edge = parse_probability(child_text(medium, "success_ratio_rx") or 1) if fading else 1.0
    usable = reach * _share_of_range(sent, at_edge, options.min_pdr or 0.0)
    pairs = geometry.pairs_in_range(network.points, np.full(len(network), usable))
    share = np.minimum(geometry.lengths(network.points, pairs) / reach, 1.0)
    pdr = sent * (1 - share**2 * (1 - at_edge))
    network = network.with_defaults(node={"range": usable})
    text = f"The simulation's range is {reach:g} m, at full power."
    if usable < reach:
        text += f" --min-pdr shortens it to {usable:.4g} m."
    return network.with_derived_links(pairs, {"pdr": pdr}).with_notes(
        Note("assumption", text),
        *(observed.weak_link_notes(pdr) if options.min_pdr is None else []),
    )


def _share_of_range(sent: float, at_edge: float, min_pdr: float) -> float:
    """Return the share of the range within which the delivery ratio is at least `min_pdr`."""
    if sent * at_edge >= min_pdr:
        return 1.0
    if sent <= min_pdr:
        raise InputError(f"no link delivers more than {sent:g}", "Give a lower --min-pdr.")
    return ((1 - min_pdr / sent) / (1 - at_edge)) ** 0.5


def _with_listed_links(network: Network, medium: Element, options: ReadOptions) -> Network:
    """Each edge is one direction. The list is complete, so a mote without an edge is cut off."""
    ends, ratios = [], []
    for number, edge in enumerate(medium.findall("edge"), 1):
        with documents.entry("edge", number):
            ends += [child_text(edge, "source"), (edge.findtext("dest/radio") or "").strip()]
            if not all(ends[-2:]):
                raise InputError("it lacks <source> or <dest><radio>", EXPORT_AGAIN)
            ratios.append(parse_probability(edge.findtext("dest/ratio") or 1))
    network = observed.merge(
        network.with_nodes(network.ids.tolist(), unknown=False),
        network.rows(ends, "mote"),
        pdr=ratios,
        rule=options.links,
        min_pdr=options.min_pdr or 0.0,
        sweep=True,
    )
    weak = observed.weak_link_notes(network.links.own("pdr")) if options.min_pdr is None else []
    return network.with_notes(*weak)
