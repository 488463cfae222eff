"""The ranges that a user states, and how a draw from one moves a network's values."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from meshlife.model.arrays import Bools, Floats, frozen
from meshlife.model.battery import Battery
from meshlife.model.columns import Columns
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.laws import Law
from meshlife.model.network import DEFAULT_SCOPES, ROLES, SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.overrides import with_value
from meshlife.model.ranges import Laws, Range
from meshlife.model.units import format_duration
from meshlife.model.unsure.base import UnsureInput

PATH_KEYS = ("exponent", "shadowing", "loss_at_1m")
SURVEY = "measure some links on site, for 'meshlife calibrate'"
CURRENT = "measure the current of three nodes or more, for 'meshlife calibrate'"
#: How to learn a key, by its last word.
_ACTIONS = {
    "life": "find {} from failure records, with 'meshlife fit'",
    "battery": "measure the capacity of a few cells",
    **dict.fromkeys(("range", "pdr", *PATH_KEYS), SURVEY),
    **dict.fromkeys(("idle_power", "send_energy", "relay_energy", "current_factor"), CURRENT),
}


class _Address(NamedTuple):
    """A dotted key in its parts: "nodes.s1.life" has the `part` "s1", and "link.up" has none."""

    head: str
    part: str
    key: str

    @classmethod
    def of(cls, dotted: str) -> _Address:
        head, _, rest = ("node.range" if dotted == "range" else dotted).partition(".")
        part, _, key = rest.rpartition(".")
        return cls(head, part, key)

    @property
    def scopes(self) -> tuple[str, ...]:
        """The defaults that it covers."""
        if self.head != "node":
            return (self.head,)
        return ("node", *(ROLES if self.key == "range" else ("router", "leaf")))

    def columns(self, network: Network) -> Columns:
        return network.links if self.head == "link" else network.nodes

    def covers(self, network: Network) -> Bools:
        """Return the nodes or links of a scope of defaults."""
        if self.head == "link":
            return np.ones(len(network.ends), bool)
        return np.isin(network.roles, [ROLES.index(s) for s in self.scopes if s in ROLES])

    def value(self, network: Network) -> Any:
        """Return the one value that it names, or a scope's default. None if that is not stated."""
        if self.head == "nodes":
            [value] = network.node_values(self.key)[network.rows([self.part])]
            return _parsed(value)
        if self.head == "shocks":
            shocks = {shock.name: shock for shock in network.shocks}
            check_keys([self.part], shocks, "shock")
            return getattr(shocks[self.part], self.key)
        if self.head not in DEFAULT_SCOPES:
            return getattr(getattr(network, self.head), self.key)
        inherits = self.head in ROLES and (self.head != ROLES[SINK] or self.key == "range")
        shared = network.defaults.get("node", {}).get(self.key) if inherits else None
        return network.defaults.get(self.head, {}).get(self.key, shared)


def _parsed(stored: Any) -> Any:
    """Return one cell of a column as its key's parser would give it, or None."""
    if isinstance(stored, np.void):
        return Law.from_record(stored)
    return None if isinstance(stored, float) and math.isnan(stored) else stored


@dataclass(frozen=True, kw_only=True)
class StatedRange(UnsureInput):
    """A range for a key. Its `usual` value moves to the draw, and all its other values as far."""

    range: Range
    usual: float  # a place on the range's scale; infinite if nothing can be moved from there

    @property
    def off_centre(self) -> float:
        """How far the usual value lies from the range's middle: 1 at either end."""
        middle = self.range.drawn(0.0)
        return abs(self.usual - middle) / (self.range.place(self.range.high) - middle)

    def applied(self, network: Network, normals: Floats) -> Network:
        address, drawn = _Address.of(self.name), self.range.drawn(normals[0])
        step = drawn - self.usual
        if address.head in DEFAULT_SCOPES and math.isfinite(step):
            return self._moved_in_scope(network, address, step)
        own = address.value(network)
        if own is not None and math.isfinite(step):
            return _with_parsed(network, self.name, self.range, self.range.moved(own, step))
        return _with_parsed(network, self.name, self.range, self.range.value_at(drawn))

    def _moved_in_scope(self, network: Network, address: _Address, step: float) -> Network:
        defaults, key = dict(network.defaults), address.key
        for scope in address.scopes:
            stated = defaults.get(scope, {})
            value = address.value(network) if scope == address.head else stated.get(key)
            if value is not None:
                defaults[scope] = {**stated, key: self.range.moved(value, step)}
        columns = address.columns(network)
        if key in columns.arrays:
            own, covered = columns.own(key), address.covers(network)
            own[covered] = self.range.moved_column(own[covered], step)
            columns = replace(columns, arrays={**columns.arrays, key: frozen(own)})
        if address.head == "link":
            return replace(network, defaults=defaults, links=columns)
        return replace(network, defaults=defaults, nodes=columns)


@dataclass(frozen=True, kw_only=True)
class LikelyLaws(UnsureInput):
    """Laws of a life that field records leave open. Parts with a life of their own keep it."""

    laws: Laws

    def applied(self, network: Network, normals: Floats) -> Network:
        if normals[0] == 0:  # the middle is the fitted law: that of the list has any shape
            return network
        address, law = _Address.of(self.name), self.laws.drawn(normals[0])
        if address.head in DEFAULT_SCOPES:
            return network.with_defaults(**{address.head: {address.key: law}})
        return with_value(network, self.name, law)


def stated_input(network: Network, dotted: str, given: Range | Laws) -> UnsureInput:
    """Return an entry of `[unsure]` as an input of this network, or refuse it."""
    address = _Address.of(dotted)
    with located(file=network.origin.path, place=f"unsure {dotted}"):
        _check_has_effect(network, address)
        stated = address.value(network)
    if isinstance(given, Laws):
        return LikelyLaws(
            name=dotted,
            source="records",
            span=f"any law of {dotted} that fits the records",
            action="add more failure records, and fit again",
            of_links=address.head == "link",
            laws=given,
        )
    return StatedRange(
        name=dotted,
        source="stated",
        span=f"a {'radio range' if dotted == 'range' else dotted} of {given.text}",
        action=_ACTIONS.get(address.key, "measure {}").replace("{}", dotted),
        of_links=address.head == "link",
        range=given,
        usual=_usual_place(network, address, given, stated),
    )


def _check_has_effect(network: Network, address: _Address) -> None:
    if address.head in {"radio", "maintenance"} and address.head not in network.settings:
        raise InputError(
            f"a range here changes nothing: the network has no [{address.head}]",
            "Add --radio, or leave the range out."
            if address.head == "radio"
            else 'Add [maintenance] with every = "1 year", or leave the range out.',
        )
    if address.head == "radio" and address.key in PATH_KEYS and not network.radio_makes_links:
        raise InputError(
            "a range here changes nothing: the radio makes no links",
            "Name an environment, as in --radio cc2538,office, or give link.up a range.",
        )


def _usual_place(network: Network, address: _Address, given: Range, stated: Any) -> float:
    """Return the place of the stated value or, in a scope without one, the mean of its parts'."""
    values = [stated]
    if address.head in DEFAULT_SCOPES and stated is None:
        read = network.link_values if address.head == "link" else network.node_values
        values = list(map(_parsed, read(address.key)[address.covers(network)]))
    if any(
        isinstance(v, Battery) and not v.mains and v.measure != given.low.measure for v in values
    ):
        return given.drawn(0.0)  # cells do not compare with mAh: they move as the range does
    places = np.array([given.place(value) for value in values if value is not None])
    finite = places[np.isfinite(places)]
    return float(finite.mean()) if finite.size else math.inf


def _with_parsed(network: Network, dotted: str, given: Range, value: Any) -> Network:
    return with_value(network, dotted, given.key.spell(value))


def own_life_notes(network: Network) -> list[Note]:
    """Warn of the nodes that a list of laws for their scope leaves as they are."""
    kept = np.zeros(len(network), bool)
    for dotted, given in network.unsure.ranges.items():
        address = _Address.of(dotted)
        if isinstance(given, Laws) and address.head in ("node", *ROLES):
            kept |= address.covers(network) & network.nodes.given(address.key)
    text = "The plausible range takes as exact the life of {node} with {its|their} own: {}."
    return noted("warning", kept.sum(), text, listed(network.names[kept].tolist(), 3))


def centred(network: Network) -> Network:
    """Give each unsure key of nodes and links that has no value the middle of its range.

    Links that follow from it are left to the caller.
    """
    for dotted, given in network.unsure.ranges.items():
        with located(place=f"unsure {dotted}"):
            if not _lacks_value(network, _Address.of(dotted)):
                continue
            if isinstance(given, Laws):
                middle = str(given.drawn(0.0))
            else:
                middle = given.key.spell(_rounded(given.value_at(given.drawn(0.0))))
            network = replace(with_value(network, dotted, middle), settings=network.settings)
        text = f"Where {dotted} has no value, single figures take its range's middle: {middle}."
        network = network.with_notes(Note("assumption", text))
    return network


def _lacks_value(network: Network, address: _Address) -> bool:
    if address.head == "nodes":
        inherited = _Address(ROLES[network.roles[network.rows([address.part])[0]]], "", address.key)
        has_own = network.nodes.given(address.key)[network.rows([address.part])[0]]
        return not has_own and inherited.value(network) is None
    if address.head not in DEFAULT_SCOPES or address.value(network) is not None:
        return False
    covered, has_value = address.covers(network), address.columns(network).given(address.key)
    if address.head != "link":
        for code, role in enumerate(ROLES):
            if address.key in network.defaults.get(role, {}):
                has_value = has_value | (network.roles == code)
    if address.key == "battery":  # beside nodes that have one, no battery means mains
        return not has_value[covered].any()
    return not (covered.any() and has_value[covered].all())


def _rounded(value: Any) -> Any:
    """Return a value with digits enough to be that, and few enough to be read in a note."""
    if isinstance(value, Battery):
        return replace(value, law=replace(value.law, scale=_rounded(value.law.scale)))
    if isinstance(value, Law):
        return Law.parse(f"exponential({format_duration(value.scale, 4)})")
    return float(f"{value:.4g}") if abs(1 - value) > 0.01 else 1 - float(f"{1 - value:.3g}")
