"""Links for new nodes where the old links were recorded, and the radio names no environment."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.model import geometry
from meshlife.model.errors import InputError
from meshlife.model.linking import ENERGY_ALONE
from meshlife.model.links import PathLossModel
from meshlife.model.network import Network
from meshlife.model.notes import Guess, Note
from meshlife.model.units import format_length


class RecordedReach:
    """The radio's path loss, shifted so that half the links work at the median recorded length.

    The recorded links say more of the place than a guessed environment does.
    """

    def __init__(self, network: Network) -> None:
        if not network.placed.any():
            raise InputError(
                "nothing says which nodes a site would reach, since no node has a position",
                "Give the nodes x and y, or latitude and longitude, or leave --sites out.",
                place="--sites",
            )
        if network.radio is None:
            raise InputError(
                "nothing says which nodes a site would reach",
                "Add the distance that a radio bridges, as in --range 8m, or a --radio.",
                place="--sites",
            )
        model = PathLossModel.of(network.radio)
        lengths = geometry.lengths(network.points, network.ends)
        lengths = lengths[lengths > 0]
        self._loss_at_1m, self._why = model.loss_at_1m, "by a guessed environment"
        if lengths.size:
            [loss] = model.channel.loss(np.median(lengths, keepdims=True))
            margin = model.channel.margin_at_1m - loss
            self._loss_at_1m = max(model.loss_at_1m + float(margin), 0.0)
            self._why = "from the lengths of the recorded links"
        shifted = self.unlinked(network).radio
        assert shifted is not None
        self._half = format_length(float(f"{PathLossModel.of(shifted).channel.distance(0):.2g}"))

    @property
    def guess(self) -> Guess:
        """What the first line must say of it."""
        return Guess("range", f"half of the new links work at {self._half}")

    def unlinked(self, network: Network) -> Network:
        """Return the nodes alone, with the radio that would link them."""
        alone = network.without_links(np.ones(len(network.ends), bool))
        return alone.with_settings("radio", loss_at_1m=f"{self._loss_at_1m!r} dB")

    def linked(self, network: Network) -> Network:
        """Return the nodes with the radio's links as recorded ones, which a scenario lists."""
        linked = self.unlinked(network).relinked()
        values = {key: column for key, column in linked.links.arrays.items() if key != "derived"}
        return replace(linked, links=replace(linked.links, arrays=values))

    def noted(self, network: Network) -> Network:
        """Return the network with a note on what its radio does."""
        note = Note(
            "assumption",
            f"The radio makes only the links of new nodes, and half of them work at {self._half}, "
            f"{self._why}. Name an environment with --radio for it to make all links.",
        )
        notes = (*(old for old in network.origin.notes if old != ENERGY_ALONE), note)
        return replace(network, origin=replace(network.origin, notes=notes))
