"""Putting together what is known of one pair: its links, its budget, and what is in the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.analysis.link import standing
from meshlife.analysis.link.clearance import over_terrain
from meshlife.analysis.link.pair import Pair, first_of
from meshlife.model.arrays import Floats
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.charts import Chart
from meshlife.model.links import PathLossModel
from meshlife.model.lorawan.link_model import UplinkModel
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import ROLES, Network
from meshlife.results.link import CrossedWall, ExplainedLink, LinkEnd


class _Radios(NamedTuple):
    """The levels at the two ends, as far as the model has them."""

    tx_power: float | None = None
    gains: tuple[float | None, float | None] = (None, None)
    sensitivity: float | None = None


def explain(pair: Pair) -> tuple[ExplainedLink, tuple[Chart, ...]]:
    """Return the explanation of a pair and, over terrain, the chart of its profile."""
    network, links, terrain = pair.network, standing.links_of(pair), pair.surroundings.terrain
    forth, back = (standing.direction(network, links, row) for row in pair.rows.tolist())
    losses = {cause: float(v[0]) for cause, v in pair.budget.losses.items() if not np.isnan(v[0])}
    path_loss, margin = sum(losses.values()) if losses else None, first_of(pair.budget.margin)
    radios = _radios(pair, path_loss, margin)
    clearance, charts = over_terrain(pair, terrain) if terrain else (None, ())
    explained = ExplainedLink(
        a=_end(pair, 0, radios),
        b=_end(pair, 1, radios),
        links=links.size,
        why_unlinked=None if links.size else standing.why_unlinked(pair),
        up=forth.up,
        up_back=back.up,
        pdr=forth.pdr,
        pdr_back=back.pdr,
        basis=standing.basis(pair, links) if links.size else None,
        recorded=standing.is_recorded(network, links),
        model=_model_name(pair),
        assumed=_assumed(pair),
        model_up=first_of(pair.budget.up),
        distance_m=_distance(pair),
        path_loss_dB=path_loss,
        losses_dB=losses,
        sender=None if margin is None else str(network.ids[pair.sender_first[0]]),
        tx_power_dBm=radios.tx_power,
        sensitivity_dBm=radios.sensitivity,
        margin_dB=margin,
        scatter_dB=_scatter(pair),
        lorawan=is_lorawan(network),
        spreading_factor=_spreading_factor(pair),
        walls=_walls(pair),
        clearance=clearance,
        scan_scale=network.origin.scan.scale if network.origin.scan else None,
        scan_quality=_heard(network, *pair.rows),
        scan_quality_back=_heard(network, *pair.rows[::-1]),
    )
    return explained, charts


def _end(pair: Pair, side: int, radios: _Radios) -> LinkEnd:
    network, row = pair.network, pair.rows[side]
    return LinkEnd(
        id=str(network.ids[row]),
        name=str(network.names[row]),
        role=ROLES[network.roles[row]],
        range_m=first_of(network.node_values("range")[[row]]),
        mast_m=float(pair.antennas[side, 2]) if pair.surroundings.terrain else None,
        antenna_gain_dB=radios.gains[side],
    )


def _heard(network: Network, sender: int, listener: int) -> float | None:
    """Return the mean of what a scan measured in one direction."""
    if (scan := network.origin.scan) is None:
        return None
    is_this_way = (scan.ids[scan.heard] == network.ids[[sender, listener]]).all(axis=1)
    readings = scan.quality[is_this_way & ~np.isnan(scan.quality)]
    return float(readings.mean()) if readings.size else None


def _model_name(pair: Pair) -> str | None:
    if pair.model is None:
        return None
    if isinstance(pair.model, PathLossModel):
        return pair.model.source
    return "calibration" if isinstance(pair.model, CalibratedModel) else "range"


def _assumed(pair: Pair) -> tuple[str, ...]:
    radio = pair.network.radio
    if radio is None or not isinstance(pair.model, PathLossModel):
        return ()
    is_stated = {
        "scatter": radio.shadowing is not None,
        "environment": radio.has_surroundings or bool(radio.environment or radio.exponent),
    }
    return tuple(what for what, stated in is_stated.items() if not stated)


def _distance(pair: Pair) -> float | None:
    """Return the length that the model takes, which over terrain is from antenna to antenna."""
    if pair.surroundings.terrain:
        return first_of(pair.ends.way(pair.surroundings, pair.rows[None]).lengths)
    return pair.straight_distance if pair.is_placed else None


def _radios(pair: Pair, path_loss: float | None, margin: float | None) -> _Radios:
    if pair.usual_radio is None or path_loss is None or margin is None:
        return _Radios()
    usual, keys = pair.usual_radio, pair.ends.keys
    power = float(np.nan_to_num(keys["tx_power"][pair.sender_first[0]], nan=usual.tx_power))
    gains: Floats = np.nan_to_num(keys["antenna_gain"][pair.rows], nan=usual.gain)
    # The model keeps only the margin, which under LoRaWAN holds the node's own data rate.
    sensitivity = round(power + float(gains.sum()) - path_loss - margin, 6)
    return _Radios(power, (float(gains[0]), float(gains[1])), sensitivity)


def _scatter(pair: Pair) -> float | None:
    model = pair.model
    if isinstance(model, PathLossModel):
        return model.channel.shadowing
    if isinstance(model, CalibratedModel) and model.fit.path_loss and not pair.surveyed_pdr:
        return model.fit.path_loss.shadowing_dB
    return None


def _spreading_factor(pair: Pair) -> int | None:
    if not isinstance(pair.model, UplinkModel) or pair.breaks_star:
        return None
    return int(pair.model.plan.bounds(pair.ends.keys["sf"][pair.sender_first])[1][0])


def _walls(pair: Pair) -> tuple[CrossedWall, ...]:
    around = pair.surroundings
    if around.walls is None:
        return ()
    first, second = pair.network.positions[pair.rows]
    crossed = around.walls.crossed(first, second, around.storey)
    return tuple(CrossedWall(wall.name, wall.material, float(wall.loss_dB)) for wall in crossed)
