"""Check that a flat file reads back, where an id or a name has characters that could prevent it."""

from __future__ import annotations

import re
import unicodedata

from meshlife.formats import registry
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import Network
from meshlife.model.notes import counted, listed

_PLAIN = re.compile(r"[\w!.:/-]++(?> [\w!./-]++)*+")
_REMEDY = "Write a scenario (.toml), which holds any text."


def read_back_notes(network: Network, text: str) -> list[str]:
    """Return a sentence on the nodes that `text` holds differently, or refuse it as unreadable."""
    odd = [
        label
        for label in dict.fromkeys([*network.ids.tolist(), *network.names.tolist()])
        if not _PLAIN.fullmatch(label) or not unicodedata.is_normalized("NFC", label)
    ]
    if not odd:
        return []
    source = Source("", text.encode(errors="replace"))
    try:
        copy = registry.reader(registry.detect(source)).read(source, ReadOptions())
    except LimitError:  # too large to tell
        return []
    except InputError:
        copy = None
    if copy is None or len(copy) != len(network) or len(copy.ends) != len(network.ends):
        labels = listed(odd, 3, quote=True)
        raise InputError(f"this format cannot hold one of the ids or names {labels}", _REMEDY)
    changed = (copy.ids != network.ids) | (copy.names != network.names)
    changed |= copy.nodes.own("parents") != network.nodes.own("parents")
    if not changed.any():
        return []
    nodes, ids = counted(int(changed.sum()), "node"), network.ids[changed].tolist()
    return [
        f"The id, name or parent of {nodes} will be read in another spelling: "
        f"{listed(ids, 3, quote=True)}. {_REMEDY}"
    ]
