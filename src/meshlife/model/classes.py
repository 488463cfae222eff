"""Which nodes a requirement counts, when it is over some classes."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Bools
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.network import Network
from meshlife.model.requirement import Requirement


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
    named = set(requirement.classes or requirement.except_classes or ())
    return np.array([label in named for label in network.node_values("class").tolist()], bool)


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
        sensing = set(labels[counted_nodes(network)].tolist())
        if not sensing and requirement.except_classes:
            raise InputError("no sensing node is left", "Leave out fewer classes.")
        for label in requirement.classes or ():
            if label not in sensing:
                raise InputError(
                    f"no node of class {quoted(label)} senses",
                    "Sinks, unknown nodes and those with senses = false do not count. "
                    "Name another class, or list the nodes, as in reach=a,b.",
                )
