"""The uncertainty that presets, calibrations and traces bring with them."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.calibrated_costs import node_basis
from meshlife.model.calibration.whole import Calibration
from meshlife.model.energy import has_batteries
from meshlife.model.estimate import Z95
from meshlife.model.keys import NODE_KEYS
from meshlife.model.links import PathLossModel, environment_of
from meshlife.model.network import ROLES, Network, is_stated
from meshlife.model.outages import with_outages
from meshlife.model.presets import PROTOCOLS
from meshlife.model.replay import is_replayed, resampled
from meshlife.model.spreads import LevelSpread, current_spread, level_spread
from meshlife.model.unsure.base import UnsureInput, as_seed, keyed_normals
from meshlife.model.unsure.levels import reported_levels
from meshlife.model.unsure.stated import CURRENT, PATH_KEYS, SURVEY

_CURRENT_KEYS = ("current_factor", "idle_power")
_MORE_OF = {
    "links": "measure more links near the weak points; calibrate on old and new",
    "drain": "measure more currents, or for longer; calibrate on old and new",
    "presence": "record who reports for longer",
}


def source_inputs(network: Network, stated: Collection[str]) -> list[UnsureInput]:
    """Return an input for each source in use. A preset's gives way to a `stated` dotted key."""
    inputs = [*_calibrations(network), *_trace(network)]
    if not any(f"radio.{key}" in stated for key in PATH_KEYS):
        inputs += _site_level(network)
    roles = tuple(
        code
        for code, role in enumerate(ROLES)
        if not any(f"{scope}.{key}" in stated for scope in ("node", role) for key in _CURRENT_KEYS)
    )
    return [*inputs, *_currents(network, roles), *reported_levels(network)]


def _between(low: float, high: float, normal: float) -> float:
    """Return a normal draw from a 95% range."""
    return (low + high) / 2 + normal * (high - low) / (2 * Z95)


def _log_between(low: float, high: float, normal: float) -> float:
    return math.exp(_between(math.log(low), math.log(high), normal))


@dataclass(frozen=True, kw_only=True)
class SiteLevel(UnsureInput):
    """How much stronger signals are at a real site than under an environment preset."""

    spread: LevelSpread

    def applied(self, network: Network, normals: Floats) -> Network:
        model = network.link_model
        assert isinstance(model, PathLossModel)
        offset = _between(self.spread.low, self.spread.high, normals[0])
        values = {"loss_at_1m": f"{model.loss_at_1m - offset} dB"}
        if self.spread.shadowing is not None:
            values["shadowing"] = f"{_log_between(*self.spread.shadowing, normals[1])} dB"
        return network.with_settings("radio", **values)


def _site_level(network: Network) -> Iterator[UnsureInput]:
    radio = network.radio
    if radio is None or not isinstance(network.link_model, PathLossModel):
        return
    if radio.states_loss_by_distance:
        return
    environment = network.surroundings.kinds[0] if network.surroundings else environment_of(radio)
    spread, kind = level_spread(environment), "model" if network.surroundings else "preset"
    if radio.shadowing is not None:
        spread = spread._replace(shadowing=None)
    yield SiteLevel(
        name="signal level",
        source="preset",
        span=f"signals {-spread.low:g} dB weaker to {spread.high:g} dB stronger than "
        f"the {environment} {kind} says",
        action=SURVEY,
        dimensions=1 if spread.shadowing is None else 2,
        spread=spread,
    )


@dataclass(frozen=True, kw_only=True)
class DeviceCurrent(UnsureInput):
    """How much more real devices draw than a protocol preset: all together, and each by itself."""

    protocol: str
    roles: tuple[int, ...]  # those for which no range is stated

    def applied(self, network: Network, normals: Floats) -> Network:
        rows = _on_preset(network, self.protocol, self.roles)
        factors = network.node_values("current_factor")[rows]
        own = keyed_normals(network.ids[rows], normals)
        for role in self.roles:
            spread, alike = current_spread(self.protocol, role), network.roles[rows] == role
            factors[alike] *= _log_between(spread.low, spread.high, normals[0])
            factors[alike] *= np.exp((spread.between_nodes or 0.0) * own[alike])
        factors = np.clip(factors, *NODE_KEYS["current_factor"].bounds)
        return replace(network, nodes=network.nodes.put({"current_factor": factors}, rows))


def _on_preset(network: Network, protocol: str, roles: tuple[int, ...]) -> Ints:
    """Return the rows of the nodes on batteries whose current is this preset's."""
    rows = np.flatnonzero(network.node_values("protocol") == protocol)
    rows = rows[np.isin(network.roles[rows], roles)]
    cells = network.node_values("battery")[rows].tolist()
    rows = rows[np.array([cell is not None and not cell.mains for cell in cells], bool)]
    scaled = is_stated(network, "current_factor")[rows]
    return rows[(node_basis(network, rows) == "preset") & ~scaled]


def _currents(network: Network, roles: tuple[int, ...]) -> Iterator[UnsureInput]:
    if not has_batteries(network):
        return
    for name in sorted(set(network.node_values("protocol").tolist()) - {None}):
        in_use = np.unique(network.roles[_on_preset(network, name, roles)]).tolist()
        if not (spreads := [current_spread(name, role) for role in in_use]):
            continue
        low, high = min(one.low for one in spreads), max(one.high for one in spreads)
        protocol, alone = PROTOCOLS[name], ""
        if protocol.radio_alone:
            devices = " or ".join(protocol.whole_devices)
            alone = f" (it counts the radio alone: for a whole device, try {devices})"
        yield DeviceCurrent(
            name=f"{name} current",
            source="preset",
            span=f"currents {low:g} to {high:g} times what the {name} preset says{alone}",
            action=CURRENT,
            scatters=any(one.between_nodes for one in spreads),
            protocol=name,
            roles=roles,
        )


@dataclass(frozen=True, kw_only=True)
class FitError(UnsureInput):
    """What the measurements leave open of one of a calibration's fits."""

    kind: str  # a field of `Calibration`

    def applied(self, network: Network, normals: Floats) -> Network:
        assert network.calibration is not None
        varied = getattr(network.calibration, self.kind).varied(normals)
        calibration = replace(network.calibration, **{self.kind: varied})
        return with_outages(replace(network, calibration=calibration))


def _calibrations(network: Network) -> Iterator[UnsureInput]:
    calibration = network.calibration or Calibration()
    is_used = {
        "links": network.link_model is not None,
        "drain": has_batteries(network),
        "presence": True,
    }
    for kind, action in _MORE_OF.items():
        fit = getattr(calibration, kind)
        if fit is not None and fit.dimensions and is_used[kind]:
            yield FitError(
                name=f"calibrated {kind}",
                source="calibration",
                span=f"the error of the fit of {kind}",
                action=action,
                dimensions=fit.dimensions,
                kind=kind,
            )


@dataclass(frozen=True, kw_only=True)
class TraceSample(UnsureInput):
    """The luck of a trace: another of the same length would have shown other states."""

    def applied(self, network: Network, normals: Floats) -> Network:
        return resampled(network, np.random.default_rng(as_seed(normals)))


def _trace(network: Network) -> Iterator[UnsureInput]:
    if is_replayed(network):
        yield TraceSample(
            name="trace",
            source="trace",
            span="the luck of which states the trace caught",
            action="record a longer trace",
            scatters=True,
            of_links=True,
        )
