"""What one export of a running mesh observed, beyond the nodes and links that it gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from meshlife.model.arrays import Array, Floats, Ints

#: Zigbee's LQI (0 to 255), Thread's link quality (1 to 3), LoRa's SNR in dB, or a delivery ratio.
Scale = Literal["lqi", "thread", "snr", "pdr"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Scan:
    """Who heard whom, and the state of the devices. All mappings and sets hold ids.

    `heard` has only the directions that were measured: a link that the file lists without saying
    who heard whom has one row, and a direction that its producer made up has none.
    """

    ids: Array  # of the network as it was read
    heard: Ints  # r x 2 rows of `ids`: the sender, and the node that heard it. Rows may repeat
    scale: Scale
    quality: Floats  # for each row of `heard`, on that scale. NaN where it was not measured
    asked: frozenset[str] = frozenset()  # those that gave a table of all their neighbours
    time: float | None = None  # Unix seconds, if the file dates itself or its links
    batteries: Mapping[str, float] = field(default_factory=dict)  # the share that is left
    unavailable: frozenset[str] = frozenset()  # as the mesh's own software judges
    models: Mapping[str, str] = field(default_factory=dict)  # which never change for an id
    #: Whether only its nodes and the links of its leaves were read, which does for an old scan.
    is_outline: bool = False
    #: Where ids change between scans, the lasting address of each node that has one. Else None.
    addresses: Mapping[str, str] | None = None
