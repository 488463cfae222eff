"""The classes and areas of nodes, and which nodes a requirement over classes counts."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Array, Bools
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed
from meshlife.model.requirement import Requirement
from meshlife.model.today import states


def labels_of(network: Network, key: str) -> Array:
    """Return each node's "class" or "area". Those that differ only in case or blanks are one."""
    labels = network.node_values(key).tolist()
    first = {label: alike[0] for alike in _spellings(labels) for label in alike}
    return np.array([first.get(label) for label in labels], object)


def label_notes(network: Network) -> list[Note]:
    """Warn of the classes and the areas that are spelled in several ways."""
    notes = []
    for key, plural in (("class", "Classes"), ("area", "Areas")):
        labels = network.node_values(key).tolist() if states(network, key) else []
        if mixed := [alike for alike in _spellings(labels) if len(alike) > 1]:
            more = f" (likewise for {len(mixed) - 1:,} more)" if len(mixed) > 1 else ""
            text = (
                f"{plural} {listed(mixed[0], quote=True)} count as one{more}, since they differ "
                "only in case or blanks. Rename any that is meant to be another."
            )
            notes.append(Note("warning", text))
    return notes


def _spellings(labels: list[str | None]) -> list[list[str]]:
    """Return the spellings of each label, in the order of their first use."""
    groups: dict[str, list[str]] = {}
    for label in filter(None, dict.fromkeys(labels)):
        groups.setdefault(_folded(label), []).append(label)
    return list(groups.values())


def _folded(label: str) -> str:
    return "".join(label.casefold().split())


def counted_nodes(network: Network) -> Bools:
    """Return the known sensing nodes of the requirement's classes, or of all if it names none.

    The others still relay and still send, which `network.senses` tells.
    """
    requirement, sensing = network.requirement, network.senses & ~network.unknown
    if requirement.classes is not None:
        return sensing & _in_classes(network, requirement)
    if requirement.except_classes is not None:
        return sensing & ~_in_classes(network, requirement)
    return sensing


def _in_classes(network: Network, requirement: Requirement) -> Bools:
    named = set(map(_folded, requirement.classes or requirement.except_classes or ()))
    labels = network.node_values("class").tolist()
    return np.array([label is not None and _folded(label) in named for label in labels], bool)


def check_classes(network: Network) -> None:
    """Refuse a class that no node has, and classes that leave no node to count."""
    requirement = network.requirement
    if not (named := requirement.classes or requirement.except_classes):
        return
    labels = network.node_values("class")
    key = "class" if requirement.classes else "except_class"
    with located(file=network.origin.path, place=f"requirement {key!r}"):
        known = sorted({label for label in labels.tolist() if label is not None})
        if not known:
            raise InputError(
                "no node has a class",
                "Give the nodes a key or a column 'class'. --column class=HEADING names another.",
            )
        check_keys(named, known, "class")
        sensing = {_folded(label or "") for label in labels[counted_nodes(network)].tolist()}
        if not sensing and requirement.except_classes:
            raise InputError("no sensing node is left", "Leave out fewer classes.")
        for label in requirement.classes or ():
            if _folded(label) not in sensing:
                raise InputError(
                    f"no node of class {quoted(label)} senses",
                    "Sinks, unknown nodes and those with senses = false do not count. "
                    "Name another class, or list the nodes, as in reach=a,b.",
                )
