"""What every unsure input offers, whoever says that it is unsure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from meshlife.model.arrays import Array, Floats, mix, stable_hashes
from meshlife.model.network import Network

Source = Literal["stated", "records", "preset", "calibration", "trace"]


@dataclass(frozen=True, kw_only=True)
class UnsureInput(ABC):
    """One thing that could be measured. Its `name` keys its draws, so that designs share them."""

    name: str
    source: Source
    span: str  # what it may be, as a noun phrase: "a node.life of 2 to 18 years"
    action: str  # how to learn it, as a command in lower case
    dimensions: int = 1
    scatters: bool = False  # a draw also seeds others, so that its effect is no smooth curve
    of_links: bool = False  # it changes the links' own values, and so follows their making

    @abstractmethod
    def applied(self, network: Network, normals: Floats) -> Network:
        """Return the network with this input drawn, from `dimensions` standard normal numbers.

        Links that follow from it are left to the caller.
        """


def as_seed(normals: Floats) -> np.uint64:
    """Return a member's draw as the seed of further draws."""
    return np.uint64(np.float64(normals[0]).view(np.uint64))


def keyed_normals(ids: Array, normals: Floats) -> Floats:
    """Return a member's standard normal number for each id: the Box-Muller transform of a hash."""
    words = mix(stable_hashes(ids) + as_seed(normals))
    radius, angle = ((half + 0.5) / 2**32 for half in np.divmod(words, np.uint64(2**32)))
    return np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
