"""Measurements of nodes that the network lacks: a typo, another site, or a part of a site."""

from __future__ import annotations

from collections.abc import Sequence

from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted


def unknown_notes(
    network: Network, unknown: Sequence[str], known: int, *, skip: bool
) -> list[Note]:
    """Refuse the `unknown` ids or, if the user said to `skip` them and some are `known`, warn."""
    names = listed(unknown, 3, quote=True)
    if unknown and not (skip and known):
        remedy = f"Use the network's ids, such as {listed(network.ids[-2:].tolist(), quote=True)}"
        if known:
            remedy += ", or add the nodes to it, or leave them out with --skip-unknown"
        raise InputError(
            f"the network lacks {len(unknown):,} of the {len(unknown) + known:,} measured nodes: "
            f"{names}",
            f"{remedy}.",
        )
    said = "Left out the measurements of {node} that the network lacks: {}."
    return noted("warning", len(unknown), said, names)
