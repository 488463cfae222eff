"""The sizes past which a file is refused. They lie well above real use."""

from __future__ import annotations

from meshlife.model.errors import LimitError
from meshlife.model.geometry import MAX_LINKS

MAX_BYTES = 400_000_000  # after unzipping
MAX_TREE_BYTES = 100_000_000  # JSON, XML, YAML, TOML and workbooks take far more memory than tables
MAX_DEPTH = 100
MAX_NODES = 10_000_000
MAX_ROWS = MAX_LINKS
MAX_LINE = 1_000_000  # characters in one line of a table
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000

_PART = "Check that this is the right file, or assess a part of the network."


def check_size(count: int, limit: int, what: str) -> None:
    """Refuse a `count` of `what` that is above `limit`."""
    if count > limit:
        raise LimitError(f"it has more than the limit of {limit:,} {what}", _PART)


def check_counts(nodes: int = 0, links: int = 0) -> None:
    """Refuse too many nodes or links. Call it before making them."""
    check_size(nodes, MAX_NODES, "nodes")
    check_size(links, MAX_LINKS, "links")


def check_depth(depth: int) -> None:
    """Refuse a document that is nested too deeply."""
    check_size(depth, MAX_DEPTH, "levels of nesting")
