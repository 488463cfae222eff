"""The `[radio]` table: links from positions, by path loss, shadowing and fading."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from meshlife.model import geometry, units
from meshlife.model.arrays import Floats
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.network import Network
from meshlife.model.notes import Note
from meshlife.model.presets import ENVIRONMENTS, RADIOS, Radio, preset_name

DEFAULT_PACKET_BYTES = 50
_LEAST_UP, _LEAST_UP_SIGMAS = 0.01, 2.326  # less likely links are left out
_SPEED_OF_LIGHT = 299_792_458.0
_NOTE_START = "Links come from "
_GRID = 0.1  # dB between tabulated margins


def _quantity(dimension: str, *, positive: bool = False) -> Callable[[Any], float]:
    return partial(units.parse_quantity, dimension=dimension, positive=positive)


def _shadowing(value: Any) -> float:
    if not 0 <= (sigma := units.parse_quantity(value, "ratio in dB")) <= 30:
        raise InputError(f"a deviation of {sigma:g} dB is out of range", "Give 0 to 30 dB.")
    return sigma


def _exponent(value: Any) -> float:
    if not 1 <= (exponent := units.parse_number(value)) <= 10:
        raise InputError(f"the exponent {exponent:g} is out of range", "Give a value from 1 to 10.")
    return exponent


_PATH_KEYS: dict[str, Callable[[Any], Any]] = {
    "environment": partial(preset_name, table=ENVIRONMENTS, what="environment"),
    "exponent": _exponent,
    "shadowing": _shadowing,
    "loss_at_1m": _quantity("ratio in dB"),
}
KEYS: dict[str, Callable[[Any], Any]] = {
    "preset": partial(preset_name, table=RADIOS, what="radio"),
    "tx_power": _quantity("level in dBm"),
    "sensitivity": _quantity("level in dBm"),
    "antenna_gain": _quantity("ratio in dB"),
    "frequency": _quantity("frequency", positive=True),
    "packet_size": _quantity("data", positive=True),
    "fading": units.parse_truth,
    **_PATH_KEYS,
}


def _parsed(table: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(table)
    if "," in str(given.get("preset", "")):  # as in --radio cc2538,factory
        given["preset"], given["environment"] = given["preset"].split(",", 1)
    with located(place="radio"):
        check_keys(given, KEYS)
    for key, value in given.items():
        with located(place=f"radio.{key}"):
            given[key] = KEYS[key](value)
    return given


def check(table: Mapping[str, Any]) -> None:
    """Refuse a `[radio]` table that has an unknown key or a wrong value."""
    _parsed(table)


def stated(network: Network) -> dict[str, Any]:
    """Return what a network's `[radio]` table states, in SI units and decibels."""
    return _parsed(network.settings.get("radio", {}))


def packet_bytes(network: Network) -> float:
    """Return the size of a frame, with the headers of every layer but the physical one."""
    return stated(network).get("packet_size", 8 * DEFAULT_PACKET_BYTES) / 8


@dataclass(frozen=True)
class Channel:
    """A link budget. All levels are in decibels."""

    margin_at_1m: float
    exponent: float
    shadowing: float
    size: float = DEFAULT_PACKET_BYTES
    fading: bool = True
    sharp: bool = False  # frames arrive above the sensitivity and not below it, as taken for LoRa

    def margin(self, distance: Floats) -> Floats:
        """Return the mean level above the sensitivity. Nearer than 1 m counts as 1 m."""
        return self.margin_at_1m - 10 * self.exponent * np.log10(np.maximum(distance, 1.0))

    def distance(self, margin: float) -> float:
        """Return the distance at which the mean margin has fallen to this."""
        return 10 ** min((self.margin_at_1m - margin) / (10 * self.exponent), 12)

    def up(self, margin: Floats) -> Floats:
        """Return the chance that shadowing leaves a link above the sensitivity."""
        if not self.shadowing:
            return (margin >= 0).astype(float)
        from scipy.special import ndtr

        return ndtr(margin / self.shadowing)

    def pdr(self, margin: Floats) -> Floats:
        """Return the mean chance that a frame arrives, over the shadowings that leave a link up."""
        levels = np.arange(0, 80 + 8 * self.shadowing, _GRID) + _GRID / 2
        arrives = self._arrives(levels)
        if self.shadowing < _GRID:
            return np.interp(margin, levels, arrives)
        means = np.arange(-3 * self.shadowing, 80, 0.25)
        weights = np.exp(-0.5 * ((levels - means[:, None]) / self.shadowing) ** 2)
        return np.minimum(np.interp(margin, means, weights @ arrives / weights.sum(axis=1)), 1.0)

    def _arrives(self, levels: Floats) -> Floats:
        if self.sharp:
            return np.exp(-(10 ** (-levels / 10))) if self.fading else np.ones_like(levels)
        steps = np.arange(-8, 6, _GRID)
        curve = frame_success(steps + _sensitivity_snr(), self.size + 6)
        if not self.fading:
            return np.interp(levels, steps, curve)
        # A Rayleigh fade leaves the level above each step of the curve with this chance.
        above = np.exp(-(10 ** ((steps[1:] - _GRID / 2 - levels[:, None]) / 10)))
        return above @ np.diff(curve)


def frame_success(snr: Floats, size: float) -> Floats:
    """Return the chance that `size` bytes of IEEE 802.15.4 arrive at these SNRs in dB.

    The bit error rate is that of O-QPSK at 2.4 GHz, as in ns-3's `lr-wpan` error model.

    >>> frame_success(np.array([-1.0, 0.0]), 50).round(3).tolist()
    [0.631, 0.937]
    """
    ratio = 10 ** (snr / 10)
    terms = ((-1) ** k * math.comb(16, k) * np.exp(20 * ratio * (1 / k - 1)) for k in range(2, 17))
    return (1 - np.clip(sum(terms) / 30, 0, 0.5)) ** (8 * size)


def _sensitivity_snr() -> float:
    """Return the SNR that a rated sensitivity is taken to mean: 1% of 20-byte frames are lost."""
    snr = np.arange(-2, 2, 0.01)
    return float(np.interp(0.99, frame_success(snr, 26), snr))


def channel_of(network: Network) -> tuple[Channel, Note]:
    """Return the link budget of a network's `[radio]` table, and a sentence that states it."""
    table = stated(network)
    radio: Radio | None = RADIOS.get(table.get("preset", ""))
    if radio is None and not {"tx_power", "sensitivity"} <= set(table):
        raise InputError(
            "the [radio] table names no radio",
            "Add a preset such as 'cc2652r', or both tx_power and sensitivity.",
            place="radio",
        )
    radio = radio or RADIOS["cc2652r"]
    guessed = not {"environment", "exponent"} & set(table)
    name = table.get("environment", "built-up" if radio.spreading_factor else "office")
    place = ENVIRONMENTS[name if guessed or "environment" in table else "free-space"]
    frequency = table.get("frequency", radio.frequency)
    free_space = 20 * math.log10(4 * math.pi * frequency / _SPEED_OF_LIGHT)
    power = table.get("tx_power", radio.tx_power)
    sensitivity = table.get("sensitivity", radio.sensitivity)
    loss = table.get("loss_at_1m", place.loss_at_1m or free_space)
    channel = Channel(
        margin_at_1m=power + 2 * table.get("antenna_gain", 0.0) - loss - sensitivity,
        exponent=table.get("exponent", place.exponent),
        shadowing=table.get("shadowing", place.shadowing),
        size=packet_bytes(network),
        fading=table.get("fading", True),
        sharp=bool(radio.spreading_factor),
    )
    text = (
        f"{_NOTE_START}path loss (exponent {channel.exponent:g}, shadowing {channel.shadowing:g} "
        f"dB, {power:g} dBm out, {sensitivity:g} dBm in): "
        f"half of them work at {channel.distance(0):,.0f} m."
    )
    if guessed:
        example = f"--radio {table.get('preset', 'cc2652r')},{name}"
        text += f" The environment '{name}' is a guess: name yours, as in {example}."
    return channel, Note("warning" if guessed else "assumption", text)


def makes_links(network: Network) -> bool:
    """Return whether the `[radio]` table makes this network's links, or serves energy alone."""
    if "radio" not in network.settings:
        return False
    if set(_PATH_KEYS) & set(stated(network)):
        return True
    recorded = (network.link_values("derived") != 1).any()
    return not (recorded or is_set(network.node_values("range")).any())


def linked(network: Network) -> Network:
    """Make the links that come from positions anew: by the `[radio]` table, or else by ranges.

    Shadowing gives each link its `up`, and its margin gives its `pdr`. Pairs with less than a 1%
    chance get no link, nor do those beyond a `range`. Where the network has recorded links or a
    range and the table says nothing of path loss, the radio serves energy alone.
    """
    if not makes_links(network):
        return network.relinked()
    if not network.placed.any():
        raise InputError(
            "the radio should make links, but no node has a position",
            "Add x and y (or latitude and longitude) to the nodes, or give the links.",
        )
    channel, note = channel_of(network)
    farthest = channel.distance(-_LEAST_UP_SIGMAS * channel.shadowing)
    pairs = geometry.pairs_in_range(network.points, np.fmin(network.node_values("range"), farthest))
    margin = channel.margin(geometry.lengths(network.points, pairs))
    up = channel.up(margin)
    kept = up >= _LEAST_UP
    values = {"up": up[kept], "pdr": channel.pdr(margin[kept])}
    notes = [old for old in network.origin.notes if not old.text.startswith(_NOTE_START + "path")]
    origin = replace(network.origin, notes=(*notes, note))
    return replace(network, origin=origin).with_derived_links(pairs[kept], values)
