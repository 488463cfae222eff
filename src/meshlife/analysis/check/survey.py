"""A scan as a graph, with the evidence for each link and its quality."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.engines.topology.graph import Graph
from meshlife.formats.base.options import DEFAULT_MIN_PDR
from meshlife.formats.devices.weak_spares import WEAK_LQI
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.clocks import silent
from meshlife.model.network import Network, pair_codes
from meshlife.model.presets import RADIOS
from meshlife.model.scan import Scan

WEAK_MARGIN_DB = 3.0
_WEAK_BELOW = {"lqi": WEAK_LQI, "thread": 2, "pdr": DEFAULT_MIN_PDR}
_FASTEST = "lora-sf7"  # whatever the modem, it hears as low an SNR as this


class Directions(NamedTuple):
    """The distinct directions that were measured, and the mean quality of each."""

    ends: Ints  # sender, listener
    quality: Floats


@dataclass(frozen=True, eq=False)
class Survey:
    """A network and its scan. `radio` names its LoRa preset, if that is known."""

    network: Network
    radio: str | None = None

    @cached_property
    def scan(self) -> Scan:
        """What the export observed or, for a plain list of links, what that states."""
        return self.network.origin.scan or _stated(self.network)

    @cached_property
    def ids(self) -> list[str]:
        """The id of each row."""
        return self.network.ids.tolist()

    @cached_property
    def names(self) -> list[str]:
        """The name of each row."""
        return self.network.names.tolist()

    def ids_of(self, rows: Ints | list[int]) -> list[str]:
        """Return the ids of some rows."""
        return [self.ids[row] for row in rows]

    @cached_property
    def graph(self) -> Graph:
        """Every linked pair, taken to work both ways."""
        ends = self.network.ends[self.network.ends[:, 0] != self.network.ends[:, 1]]
        first = np.unique(pair_codes(ends), return_index=True)[1]
        return Graph(self.network.roles, ends[first])

    @cached_property
    def unheard(self) -> Bools:
        """Which nodes have long been silent, or are marked as unavailable."""
        return silent(self.network) | self._among(self.scan.unavailable)

    @cached_property
    def asked(self) -> Bools:
        """Which nodes gave a neighbour table. That of an unheard node is stale."""
        return self._among(self.scan.asked) & ~self.unheard

    @cached_property
    def directions(self) -> Directions:
        """What was heard, in rows of `network`."""
        rows = {node: row for row, node in enumerate(self.ids)}
        ends = np.array([rows.get(node, -1) for node in self.scan.ids.tolist()])[self.scan.heard]
        kept = (ends >= 0).all(axis=1)
        ends, quality = ends[kept], self.scan.quality[kept]
        _, first, which = np.unique(direction_codes(ends), return_index=True, return_inverse=True)
        known = ~np.isnan(quality)
        totals = np.bincount(which[known], quality[known], first.size)
        counts = np.bincount(which[known], minlength=first.size)
        means = np.divide(totals, counts, out=np.full(first.size, np.nan), where=counts > 0)
        return Directions(ends[first], means)

    @cached_property
    def quality(self) -> Floats:
        """For each pair, the quality of its weaker direction, or NaN."""
        return np.fmin(*np.append(self.directions.quality, np.nan)[self._places].T)

    @cached_property
    def evidence(self) -> Array:
        """For each pair, a value of `results.check.Evidence`."""
        pairs, is_heard = self.graph.pairs, self._places >= 0
        is_denied = ~is_heard & self.asked[pairs[:, ::-1]]  # by the node that would have heard
        is_confirmed = is_heard.all(axis=1) & ~self.unheard[pairs].any(axis=1)
        kinds = [is_confirmed, is_denied.any(axis=1)]
        return np.select(kinds, ["confirmed", "one_way"], "unconfirmed")

    @cached_property
    def floor(self) -> float | None:
        """The SNR from which margins count: the modem's least, or lower if the mesh shows that.

        Radios often decode below their nominal floor. One reading in 100 may be a fluke.
        """
        readings = self.directions.quality[~np.isnan(self.directions.quality)]
        if self.scan.scale != "snr" or not readings.size:
            return None
        lowest = float(np.quantile(readings, 0.01, method="lower"))
        return min(lowest, RADIOS[self.radio or _FASTEST].least_snr)

    @cached_property
    def weak(self) -> Bools:
        """Which pairs are weak."""
        if self.scan.scale == "snr":
            return self.quality < (self.floor or 0.0) + WEAK_MARGIN_DB
        return self.quality < _WEAK_BELOW[self.scan.scale]

    @cached_property
    def _places(self) -> Ints:
        """For each pair, where `directions` has it forwards and backwards, or else -1."""
        codes = direction_codes(self.directions.ends).tolist()
        places = {code: place for place, code in enumerate(codes)}
        both_ways = (self.graph.pairs, self.graph.pairs[:, ::-1])
        found = [[places.get(code, -1) for code in direction_codes(w).tolist()] for w in both_ways]
        return np.array(found, int).T

    def _among(self, ids: frozenset[str]) -> Bools:
        return np.array([node in ids for node in self.ids], bool)


def direction_codes(ends: Ints) -> Ints:
    """Return one integer for each sender and listener."""
    return ends[:, 0].astype(np.int64) << 32 | ends[:, 1]


def _stated(network: Network) -> Scan:
    """Return the scan of a file that declares its links: all are there, and two-way unless said."""
    two_way = network.link_values("one_way") != 1
    has_lqi = "lqi" in network.links.arrays and "pdr" not in network.links.arrays
    if has_lqi:
        forth = back = np.where(network.link_values("lqi") > 0, network.link_values("lqi"), np.nan)
    else:
        forth, back = network.link_values("pdr"), network.link_values("pdr_back")
        if "pdr_back" in network.links.arrays:  # as in a table of measured directions
            two_way &= np.isnan(forth) | ~np.isnan(back)
    return Scan(
        ids=network.ids,
        heard=np.concatenate([network.ends, network.ends[two_way, ::-1]]),
        scale="lqi" if has_lqi else "pdr",
        quality=np.concatenate([forth, back[two_way]]),
        asked=frozenset(network.ids.tolist()),
    )
