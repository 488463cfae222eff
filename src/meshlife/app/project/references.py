"""What names a node, and must stay true when it is edited: requirements, parents, ranges."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from meshlife.model.battery import Parents
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import LEAF, SINK, Network
from meshlife.model.notes import listed, noted
from meshlife.model.outages import with_outages
from meshlife.model.requirement import Requirement


def by_id(network: Network) -> Network:
    """Put ids in place of display names, so that a new name or a new id changes no meaning."""
    ids, names = network.ids.tolist(), network.names.tolist()
    counts = Counter(names)
    of_name = {name: node for node, name in zip(ids, names, strict=True) if counts[name] == 1}
    known = of_name | dict(zip(ids, ids, strict=True))

    def id_of(text: str) -> str:
        return known.get(text, text)

    def unsure_key(dotted: str) -> str:
        head, part, key = _parts(dotted)
        return f"nodes.{id_of(part)}.{key}" if head == "nodes" else dotted

    network = replace(
        network,
        requirement=_renamed(network.requirement, id_of),
        requirements={
            name: replace(named, requirement=_renamed(named.requirement, id_of))
            for name, named in network.requirements.items()
        },
    )
    if "unsure" in network.settings:
        unsure = {unsure_key(dotted): span for dotted, span in network.settings["unsure"].items()}
        network = replace(network, settings={**network.settings, "unsure": unsure})
    if "parents" not in network.nodes.arrays:
        return network
    parents = [
        own and Parents(tuple((id_of(parent), share) for parent, share in own.shares))
        for own in network.nodes.own("parents").tolist()
    ]
    return network.with_nodes(ids, parents=parents)


def without_nodes(network: Network, ids: Collection[str]) -> Network:
    """Remove nodes, and the shocks and unsure values that are about them alone.

    A node that a requirement lists is refused: without it the design would seem the better.
    """
    network, gone = by_id(network), set(ids)
    _check_not_required(network, gone)
    network = network.without_nodes(ids)
    idle = {shock.name for shock in network.shocks if not shock.nodes}
    network = replace(network, shocks=tuple(s for s in network.shocks if s.name not in idle))
    if "unsure" not in network.settings:
        return network
    stale = {("nodes", node) for node in gone} | {("shocks", name) for name in idle}
    unsure = {k: v for k, v in network.settings["unsure"].items() if _parts(k)[:2] not in stale}
    return replace(network, settings={**network.settings, "unsure": unsure})


def with_what_still_holds(network: Network) -> Network:
    """Return a linked network with the outages of its present nodes, and with usable parents."""
    if network.calibration is not None:
        network = with_outages(network)
    if "parents" not in network.nodes.arrays:
        return network
    network = by_id(network)
    ids, arcs = network.ids.tolist(), _arcs(network)
    parents, orphans = network.nodes.own("parents").tolist(), []
    for row, (node, own) in enumerate(zip(ids, parents, strict=True)):
        shares = own.shares if own else ()
        kept = [(parent, share) for parent, share in shares if (node, parent) in arcs]
        if len(kept) < len(shares):
            total = sum(share for _, share in kept)
            parents[row] = Parents(tuple((p, s / total) for p, s in kept)) if total else None
            orphans.append(network.names[row])
    said = "{node} {has|have} lost a stated parent, and {sends|send} by other routes: {}."
    notes = noted("warning", len(orphans), said, listed(orphans, 3, quote=True))
    return network.with_nodes(ids, parents=parents).with_notes(*notes)


def check_required_nodes(network: Network) -> None:
    """Refuse a requirement that lists a node which the network lacks."""
    for named in network.requirements.values():
        network.rows(_listed_in(named.requirement))
    network.rows(_listed_in(network.requirement))


def _arcs(network: Network) -> set[tuple[str, ...]]:
    """Return each sender with each node that could be its parent."""
    two_way = network.ends[network.link_values("one_way") != 1]
    arcs = np.concatenate([network.ends, two_way[:, ::-1]])
    usable = (network.roles[arcs[:, 0]] != SINK) & (network.roles[arcs[:, 1]] != LEAF)
    return set(map(tuple, network.ids[arcs[usable]].tolist()))


def _check_not_required(network: Network, gone: set[str]) -> None:
    named = {name: one.requirement for name, one in network.requirements.items()}
    for name, requirement in {"": network.requirement, **named}.items():
        if required := [node for node in _listed_in(requirement) if node in gone]:
            which = f"the requirement {quoted(name)}" if name else "what is required"
            example = f"{name}: {requirement.kind}=…" if name else f"{requirement.kind}=…"
            raise InputError(
                f"{which} names {quoted(network.names[network.rows(required[:1])[0]])}",
                f"Switch it off to see what its loss does. To delete it, first change what is "
                f"required in the settings, as in {quoted(example)}.",
            )


def _listed_in(requirement: Requirement) -> tuple[str, ...]:
    nodes = requirement.reach or requirement.connect
    return nodes if isinstance(nodes, tuple) else ()


def _renamed(requirement: Requirement, id_of: Callable[[str], str]) -> Requirement:
    if not (nodes := _listed_in(requirement)):
        return requirement
    return Requirement.parse({str(requirement.kind): list(map(id_of, nodes))}).over(requirement)


def _parts(dotted: str) -> tuple[str, str, str]:
    """Split a key such as "nodes.s1.life", whose middle may have dots of its own."""
    head, _, rest = dotted.partition(".")
    part, _, key = rest.rpartition(".")
    return head, part, key
