"""Links from rows of which only some say who heard whom."""

from __future__ import annotations

from collections.abc import Sequence

from meshlife.formats.base import observed
from meshlife.formats.base.options import ReadOptions
from meshlife.model.network import Network
from meshlife.model.notes import noted


def merge_heard(
    network: Network, ends: list[tuple[int, int]], directed: Sequence[bool], options: ReadOptions
) -> Network:
    """Return `network` with links. A row without a direction gives a two-way one under any rule."""
    turned = [(b, a) for (a, b), is_known in zip(ends, directed, strict=True) if not is_known]
    said = "{link} {does|do} not show who heard whom, and {is|are} taken to work both ways."
    network = observed.merge(network, ends + turned, rule=options.links)
    return network.with_notes(*noted("assumption", len(turned), said))
