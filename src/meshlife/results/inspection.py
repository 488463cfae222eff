"""The result of `inspect`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from meshlife.model.charts import Chart
from meshlife.model.json_types import Number
from meshlife.model.notes import Note
from meshlife.results.base import Result
from meshlife.results.facts import FileProvenance, NetworkFacts
from meshlife.results.link import ExplainedLink


@dataclass(frozen=True)
class Agreement:
    """How many nodes a range puts at the `same` hop count as was seen, at `fewer`, or at `more`.

    `range_m` is None if the nodes have different ranges, or a radio model links them.
    """

    range_m: float | None
    same: int
    fewer: int
    more: int
    unreachable: int


@dataclass(frozen=True)
class HopCheck:
    """The agreement of the `given` range, if any, and of the `best` of those that were tried.

    Only nodes with a position and a hop count are `compared`. Observed links play no part in it.
    """

    compared: int
    given: Agreement | None
    best: Agreement


@dataclass(frozen=True)
class Positions:
    """How many nodes are `placed`, on how large a site, and how far from their nearest neighbour.

    `nearest_m` is the median of that distance, and `nearest_90_m` the one that 90% stay within.
    """

    placed: int
    geographic: bool
    extent_m: tuple[Number, Number]
    nearest_m: float | None
    nearest_90_m: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Inspection(Result):
    """A network as it was read, with all that was dropped or guessed: the result of `inspect`.

    Attributes
    ----------
    file_format : str or None
        The format, as `--format` names it.
    roles : dict
        How many nodes are sinks, routers and leaves.
    parts : tuple of int
        The sizes of the largest groups of linked nodes, whatever their roles and directions.
    part_count : int
        How many such groups there are. Unknown nodes are in none.
    names : dict
        The display names of the first sinks and unknown nodes, by id.
    node_keys, link_keys : dict
        For each key, how many parts have a value of their own.
    hops_away : HopCheck or None
        For Meshtastic, how well ranges agree with the hop counts that were seen.
    missing : tuple of str
        The flags that `assess` still needs, or should have, and "LINKS" if it needs a file of them.
    link : ExplainedLink or None
        The pair that was asked about, with its `distance_m`, `path_loss_dB`, `margin_dB` and `up`.
    charts : tuple
        The profile of that pair, over terrain.
    """

    kind: ClassVar[str] = "inspect"

    file: str | None
    file_format: str | None
    network: NetworkFacts
    roles: dict[str, int]
    one_way_links: int
    parts: tuple[int, ...]
    part_count: int
    names: dict[str, str]
    positions: Positions | None
    node_keys: dict[str, int]
    link_keys: dict[str, int]
    requirement: dict[str, Any]
    hops_away: HopCheck | None
    notes: tuple[Note, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    missing: tuple[str, ...]
    next_command: str
    provenance: FileProvenance
    link: ExplainedLink | None = None
    requirements: tuple[dict[str, Any], ...] = ()  # the named ones as stated, each with its `name`
    charts: tuple[Chart, ...] = ()
