"""Simulations of Contiki's Cooja (`.csc`), in the layouts before and since 2022.

Sources, under `java/org/contikios/cooja/` in contiki-ng/cooja: `UDGM.java`,
`UDGMConstantLoss.java`, `DirectedGraphMedium.java` and `DGRMDestinationRadio.java` in
`radiomediums/`, and `motes/DisturberMoteType.java`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshlife.formats.base import documents, observed
from meshlife.formats.base.documents import child_text, number_in, tag_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices.account import Account, Keys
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
_JUST_INSIDE = 1 - 1e-9  # of the range: far more than a distance's rounding
#: The elements that Cooja writes, by the path to their parent within <simulation>.
_MOTE = Keys("interface_config motetype_identifier", "breakpoints")
_INTERFACE = Keys("id x y z pos", "bitrate deviation eeprom")
_ELEMENTS = {
    ".": Keys(
        "radiomedium motetype mote", "title randomseed speedlimit delaytime motedelay_us events"
    ),
    "motetype": Keys(
        "identifier description source firmware mote", "commands moteinterface symbols"
    ),
    "radiomedium": Keys(
        "transmitting_range interference_range success_ratio success_ratio_tx success_ratio_rx "
        "edge",
        "BaseRSSIConfig SendRSSIConfig",
    ),
    "radiomedium/edge": Keys("source dest"),
    "radiomedium/edge/dest": Keys("radio ratio channel", "signal lqi delay"),
    "mote": _MOTE,
    "motetype/mote": _MOTE,
    "mote/interface_config": _INTERFACE,
    "motetype/mote/interface_config": _INTERFACE,
}


class _Mote(NamedTuple):
    id: str
    position: list[float]
    kind: str  # its type's description and the name of its program
    jams: bool


def sniff(source: Source) -> bool:
    """Return whether this is a Cooja simulation."""
    return "<simconf" in source.head and tag_of(source.xml()) == "simconf"


def read(source: Source, options: ReadOptions) -> Network:
    """Return the motes, with the links that the simulation's radio medium gives them."""
    simulation = source.xml().find("simulation")
    found = [] if simulation is None else list(_motes(simulation))
    motes, jammers = [m for m in found if not m.jams], [m.id for m in found if m.jams]
    if simulation is None or not motes:
        raise InputError("the simulation has no motes", "Add them in Cooja, and save it again.")
    network = Network.build(
        [mote.id for mote in motes], positions=np.array([mote.position for mote in motes])
    )
    network = _with_sinks(network, motes)
    network = network.with_notes(*_notes(source.xml(), simulation, jammers))
    medium = simulation.find("radiomedium")
    name = _class_of(medium)
    with located(place="<radiomedium>"):
        if medium is not None and name in {"UDGM", "UDGMConstantLoss"}:
            return _with_disc_links(network, medium, options, fading=name == "UDGM")
        if medium is not None and name == "DirectedGraphMedium":
            return _with_listed_links(network, medium, options, set(jammers))
    text = f"The radio medium {quoted(name)} is not modelled, so only positions were read."
    return network.with_notes(Note("assumption", text))


def _class_of(element: Element | None) -> str:
    """Return the name of the Java class that an element starts with, without its package."""
    return "" if element is None else (element.text or "").strip().rpartition(".")[2]


def _notes(root: Element, simulation: Element, jammers: list[str]) -> list[Note]:
    account = Account("element")
    for path, known in _ELEMENTS.items():
        account.add([child.tag for child in simulation.iterfind(f"{path}/*")], known)
    said = "Left out {disturber mote}, whose jamming is not modelled: {}."
    notes = noted("warning", len(jammers), said, listed(jammers, 3, quote=True))
    plugins = set(map(_class_of, root.findall("plugin")))
    if "Mobility" in plugins:
        notes.append(Note("warning", "The Mobility plugin moves motes, but here they stay put."))
    if "ScriptRunner" in plugins:
        notes.append(Note("assumption", "The simulation's script is not run."))
    return notes + account.notes()


def _motes(simulation: Element) -> Iterator[_Mote]:
    """Plugins hold <mote> tags too, which are no nodes, so this looks in two places only."""
    types = simulation.findall("motetype")
    named = {child_text(kind, "identifier"): kind for kind in types}
    found: list[tuple[Element, Element | None]]
    found = [(mote, kind) for kind in types for mote in kind.findall("mote")]
    for mote in simulation.findall("mote"):
        found.append((mote, named.get(child_text(mote, "motetype_identifier"))))
    described = {kind: _describe(kind) for kind in types}
    for number, (mote, kind) in enumerate(found, 1):
        values = {c.tag: c.text for c in mote.iterfind("interface_config/*")}
        for position in mote.iterfind("interface_config/pos"):
            values.update(position.attrib)
        with documents.entry("mote", number):
            yield _Mote(
                id=documents.required_text(values, "id"),
                position=[number_in(values, axis) for axis in "xyz"],
                kind="" if kind is None else described[kind],
                jams=_class_of(kind) == "DisturberMoteType",
            )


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
    """Link the motes in range. With `fading`, reception falls with the square of the distance."""
    reach = parse_quantity(child_text(medium, "transmitting_range") or 50, "length", positive=True)
    sent = parse_probability(
        child_text(medium, "success_ratio_tx") or child_text(medium, "success_ratio") or 1
    )
    at_edge = parse_probability(child_text(medium, "success_ratio_rx") or 1)
    if not fading:
        sent, at_edge = sent * at_edge, 1.0
    shortened = reach * _share_of_range(sent, at_edge, options.min_pdr or 0.0)
    usable = shortened
    pairs = geometry.pairs_in_range(network.points, np.full(len(network), usable))
    # Cooja tries only the motes that are strictly within the larger of its two ranges.
    interference = number_in({"range": child_text(medium, "interference_range")}, "range", 100)
    inside = geometry.lengths(network.points, pairs) < reach * _JUST_INSIDE
    edge_notes = []
    if interference <= reach and not inside.all():
        usable, pairs = reach * _JUST_INSIDE, pairs[inside]
        said = "{pair} exactly at the range {has|have} no link, as in Cooja."
        edge_notes = noted("assumption", (~inside).sum(), said)
    share = np.minimum(geometry.lengths(network.points, pairs) / reach, 1.0)
    pdr = sent * (1 - share**2 * (1 - at_edge))
    network = network.with_defaults(node={"range": usable})
    network = replace(network, origin=replace(network.origin, simulated_range=usable))
    text = f"The simulation's range is {reach:g} m, at full power."
    if shortened < reach:
        text += f" --min-pdr shortens it to {usable:.4g} m."
    return network.with_derived_links(pairs, {"pdr": pdr}).with_notes(
        Note("assumption", text),
        *edge_notes,
        *(observed.weak_link_notes(pdr) if options.min_pdr is None else []),
    )


def _share_of_range(sent: float, at_edge: float, min_pdr: float) -> float:
    """Return the share of the range within which the delivery ratio is at least `min_pdr`."""
    if sent * at_edge >= min_pdr:
        return 1.0
    if sent <= min_pdr:
        raise InputError(f"no link delivers more than {sent:g}", "Give a lower --min-pdr.")
    return ((1 - min_pdr / sent) / (1 - at_edge)) ** 0.5


def _with_listed_links(
    network: Network, medium: Element, options: ReadOptions, jammers: set[str]
) -> Network:
    """Each edge is one direction. The list is complete, so a mote without an edge is cut off."""
    ends, ratios = [], []
    for number, edge in enumerate(medium.findall("edge"), 1):
        with documents.entry("edge", number):
            pair = [child_text(edge, "source"), (edge.findtext("dest/radio") or "").strip()]
            if not all(pair):
                raise InputError(
                    "it lacks <source> or <dest><radio>",
                    "Open the simulation in Cooja and save it again, which renews an old layout.",
                )
            if jammers.isdisjoint(pair):
                ends += pair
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
    tuned = sum((c.text or "").strip() != "-1" for c in medium.iterfind("edge/dest/channel"))
    said = "{edge} {holds|hold} for one channel only, yet {counts|count} for all."
    return network.with_notes(*weak, *noted("warning", tuned, said))
