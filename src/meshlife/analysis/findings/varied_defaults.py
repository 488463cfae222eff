"""Whom a varied default reaches: a node that has a value of its own keeps it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from meshlife.formats.scenario.flags import idle_flags
from meshlife.model.arrays import Bools
from meshlife.model.keys import NODE_KEYS
from meshlife.model.network import ROLES, SINK, Network
from meshlife.model.notes import counted, listed

_FOR_SENSING_NODES = ("report_every", "sensing_range")


def default_warnings(network: Network, keys: Mapping[str, str]) -> Iterator[str]:
    """Yield a warning for each varied default that most nodes overrule.

    `keys` leads from a key as the user wrote it to its dotted scenario key.
    """
    for label, dotted in keys.items():
        scope, _, key = dotted.partition(".")
        if scope not in {"node", *ROLES} or key not in NODE_KEYS:
            continue
        if idle_flags(network, {}, {dotted: None}):  # reading the file has warned of it
            continue
        meant = _in_scope(network, scope, key)
        takers = network.names[meant & ~network.nodes.given(key)].tolist()
        noun = f"sensing {scope}" if key in _FOR_SENSING_NODES else scope
        remedy = f"Vary one node's own, as in nodes.ID.{key}, or take them out of the file."
        if not meant.any():
            yield f"Varying {label} changes no node: there is no {noun}."
        elif not takers:
            yield f"Varying {label} changes no node: every {noun} has its own {key!r}. {remedy}"
        elif 2 * len(takers) < meant.sum():
            yield (
                f"Varying {label} changes only {counted(len(takers), 'node')} of {meant.sum():,} "
                f"({listed(takers, 3)}): the others have their own {key!r}. {remedy}"
            )


def _in_scope(network: Network, scope: str, key: str) -> Bools:
    if (scope, key) == ("node", "mast"):  # which the sinks take too
        return network.placed
    nodes = network.roles != SINK if scope == "node" else network.roles == ROLES.index(scope)
    return nodes & network.senses if key in _FOR_SENSING_NODES else nodes
