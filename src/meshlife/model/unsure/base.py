"""What every unsure input offers, whoever says that it is unsure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from meshlife.model.arrays import Floats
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
