"""RelNet's input: `p g`, terminals after `T`, and edges `e u v p` that are up with chance p.

It follows `relnet/graph_parser.py` of meelgroup/RelNet. Lines that RelNet skips are refused here.
"""

from __future__ import annotations

import re

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted
from meshlife.model.units import parse_probability

_LINES = "Write 'c' comments, 'p g', 'T' and the terminals, and edges as 'e 1 2 0.9'."


def sniff(source: Source) -> bool:
    """Return whether this has RelNet's problem line, and its terminals or edges."""
    patterns = (r"^[ \t]*p[ \t]+g[ \t]*$", r"^[ \t]*(T[ \t]+\S|e([ \t]+\S+){3})")
    return all(re.search(pattern, source.head, re.MULTILINE) for pattern in patterns)


def read(source: Source, options: ReadOptions) -> Network:
    """Return the graph, with each edge's `up`, and the requirement that the terminals connect."""
    terminals, pairs, chances = [], [], []
    for number, line in enumerate(source.text.split("\n"), 1):
        with located(place=f"line {number}"):
            match line.split():
                case ["e", first, second, chance]:
                    pairs.append((first, second))
                    chances.append(parse_probability(chance))
                case ["T", *listed]:
                    terminals += listed
                case [] | ["c", *_] | ["p", "g"]:
                    pass
                case _:
                    raise InputError(f"{quoted(line.strip())} is not a RelNet line", _LINES)
    if not pairs or not terminals:
        raise InputError(f"it lists no {'terminals' if pairs else 'edges'}", _LINES)
    limits.check_counts(links=len(pairs))
    network = Network.from_links(pairs, up=np.array(chances))
    lonely = sorted(set(terminals) - set(network.ids.tolist()))
    loops = network.ends[:, 0] == network.ends[:, 1]
    network = network.add_nodes(lonely) if lonely else network
    network = network.without_links(loops).with_requirement({"connect": terminals})
    return network.with_notes(
        Note("assumption", "Each edge's number is the chance that it is up."),
        *noted("detail", loops.sum(), "Left out {link} from a node to itself."),
        *noted("warning", len(lonely), "{terminal} {is|are} on no edge, so cannot connect."),
    )
