"""A fit of links on top of terrain or walls: what it is given, and what a report says of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.analysis.calibrate.link_margins import Scale, sensitivity
from meshlife.analysis.calibrate.link_report import Summary, scale_notes, shadowing
from meshlife.analysis.calibrate.link_scores import Forecast, Judge
from meshlife.analysis.calibrate.link_survey import Survey
from meshlife.engines.fitting.path_loss import Margins, Obstacles
from meshlife.engines.fitting.place_map import HeldOut
from meshlife.model.antennas import ANTENNA_KEYS
from meshlife.model.calibrated_links import placed_way
from meshlife.model.calibration.links import MeasuredPairs, PathLoss, SurveySurroundings
from meshlife.model.estimate import Z95
from meshlife.model.links import PathLossModel
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed
from meshlife.model.surroundings import USUAL_MAST_M
from meshlife.model.surroundings_notes import surroundings_notes
from meshlife.results.calibration import Parameter

_VAGUE_DB = 8.0  # a standard error of the offset, from which it says less than the model does
_CLEARLY = 0.8  # times the fit's error, below which another forecast is better


def with_obstacles(data: Margins, survey: Survey, network: Network) -> Margins:
    """Return the margins with the length and the loss of each pair's way."""
    assert network.radio is not None
    around = network.surroundings
    in_free_space = PathLossModel.of(replace(network.radio, loss_at_1m=None), around)
    way = placed_way(around, survey.positions, survey.points, survey.masts, survey.pairs)
    obstacles = Obstacles(way.loss, in_free_space.channel.margin_at_1m)
    return replace(data, lengths=way.lengths, obstacles=obstacles)


def on_top_of(network: Network, measured: MeasuredPairs | None) -> SurveySurroundings:
    """Return what a calibration keeps of the network's surroundings."""
    around = network.surroundings
    if around.terrain is None:
        return SurveySurroundings(around.kinds)
    nodes = measured.nodes if measured else ()
    masts = np.nan_to_num(network.node_values("mast")[network.rows(nodes)], nan=USUAL_MAST_M)
    masts_m = dict(zip(nodes, masts.tolist(), strict=True))
    return SurveySurroundings(around.kinds, around.clutter, masts_m)


def summary(
    network: Network, survey: Survey, path: PathLoss, data: Margins, scale: Scale
) -> Summary:
    """Return the offset and the scatter. `path` has the error of the measurements alone."""
    rated = sensitivity(network.radio, is_snr=survey.is_snr)
    above_rating = None if rated is None or scale.zero is None else scale.zero - rated
    offset = _offset(path, data, above_rating or 0.0)
    scatter, model = shadowing("scatter", path), _model(network)
    finding = _finding(offset, scatter, model)
    if above_rating is None:
        finding += " That takes half of the frames to arrive at the rated sensitivity."
    elif survey.is_snr:
        finding += " As these are SNRs, local noise counts as a weaker signal."
    notes = [
        *_offset_notes(network, offset, rated if survey.is_snr else None),
        *scale_notes(scale, survey.unit),
        *surroundings_notes(replace(network, calibration=None)),
    ]
    return Summary(finding, [offset, scatter], notes)


def rival_notes(network: Network, survey: Survey, judge: Judge, forecast: Forecast) -> list[Note]:
    """Say how a fit by distance alone does on the same folds, and warn if it does better."""
    plain = replace(judge.data, obstacles=None)
    held_out = HeldOut.of(plain, forecast.folds_of_ends, survey.points, [])
    rival = replace(forecast, mean=held_out.mean, sigma=held_out.sigma)
    ours, theirs = (next(judge.scores(one), None) for one in (forecast, rival))
    if ours is None or theirs is None:
        return []
    unit = f" {ours.unit}" if ours.unit else ""
    errors = f"{ours.measure} {theirs.fitted:.2g}{unit} against {ours.fitted:.2g}{unit}"
    if theirs.fitted >= _CLEARLY * ours.fitted:
        verdict = "worse" if _CLEARLY * theirs.fitted > ours.fitted else "about as well"
        said = f"Distance alone forecasts these links {verdict} ({errors} on {_model(network)})."
        return [Note("assumption", said)]
    around = network.surroundings
    inputs = "positions, masts and clutter" if around.terrain else "positions and the walls"
    said = (
        f"Distance alone forecasts these links better than {_model(network)} ({errors}). Check "
        f"the {inputs}, or calibrate without {listed([f'--{kind}' for kind in around.kinds])}."
    )
    return [Note("warning", said)]


def _model(network: Network) -> str:
    return f"the {listed(network.surroundings.kinds)} model"


def _offset(path: PathLoss, data: Margins, above_rating: float) -> Parameter:
    """Return the dB over the radio's budget, if margin 0 lies so far above its sensitivity."""
    assert data.obstacles is not None
    value = float(path.margin(np.ones(1))[0]) + above_rating - data.obstacles.margin_at_1m
    error = float(np.linalg.norm(path.spread[0]))
    is_bounded = (data.side >= 0).any() and (data.side <= 0).any()
    return Parameter(
        name="offset",
        unit="dB",
        value=value,
        low=value - Z95 * error,
        high=value + Z95 * error,
        determined=bool(is_bounded and error < _VAGUE_DB),
    )


def _finding(offset: Parameter, scatter: Parameter, model: str) -> str:
    if not offset.determined:
        return f"The measurements cannot tell how far signals lie from {model}."
    low, high = round(offset.low), round(offset.high)
    if low > 0 or high < 0:
        ends = " to ".join(map(str, sorted([abs(low), abs(high)])))
        said = f"Signals are {_stronger(offset.value)} than {model} says ({ends} dB)"
    else:
        said = f"Signals are between {-low} dB weaker and {high} dB stronger than {model} says"
    if not scatter.determined:
        return f"{said}."
    return f"{said}, with {scatter.value:.0f} dB of scatter."


def _stronger(offset: float) -> str:
    return f"{abs(offset):.0f} dB {'stronger' if offset > 0 else 'weaker'}"


def _offset_notes(network: Network, offset: Parameter, rated_snr: float | None) -> Iterator[Note]:
    if not offset.determined:
        said = (
            "The data cannot fix the offset. Measure levels, on links that are weak enough to "
            "lose frames as well as on good ones."
        )
        yield Note("warning", said)
    said = (
        f"The offset is from the radio's own budget, less free space and "
        f"{network.surroundings.name}. The preset that is scored is that model, uncalibrated."
    )
    yield Note("assumption", said)
    if rated_snr is not None:
        said = f"An SNR of {rated_snr:g} dB is taken as a level at the radio's sensitivity."
        yield Note("assumption", said)
    if own := [key for key in ANTENNA_KEYS if not np.isnan(network.node_values(key)).all()]:
        said = (
            f"The offset includes what the nodes' own {listed(own, quote=True)} did in the survey. "
            "Leave that out of a network under this calibration, or it counts twice."
        )
        yield Note("warning", said)
