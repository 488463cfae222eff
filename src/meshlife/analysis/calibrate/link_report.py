"""What a fit of links says in a user's terms: its parameters, its finding and its doubts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshlife.analysis.calibrate.link_margins import Scale
from meshlife.analysis.calibrate.link_survey import Survey
from meshlife.engines.fitting.path_loss import Margins
from meshlife.model.calibration.links import LEAST_EXPONENT, LinkFit, PathLoss
from meshlife.model.estimate import Z95
from meshlife.model.links import GOOD_LINK_SIGMAS
from meshlife.model.notes import Note
from meshlife.model.units import format_length
from meshlife.results.calibration import Parameter

_VAGUE_EXPONENT = 1.0  # a standard error from which the prior has a large say
_VAGUE_SHADOWING = 0.45  # likewise, of the logarithm
_BEYOND = 1.5  # times the longest or the shortest measured distance


class Summary(NamedTuple):
    """What a report says of a fit, apart from its scores."""

    finding: str
    parameters: list[Parameter]
    notes: list[Note]


def summary(
    fit: LinkFit, survey: Survey, data: Margins, scale: Scale, share_working: float
) -> Summary:
    """Return the summary of a fit by distance alone."""
    assert fit.path_loss is not None
    found = _parameters(fit, fit.path_loss, data, scale)
    half, good = found[:2]
    said = _finding(half, good, data, share_working, only_heard=survey.only_heard)
    return Summary(said, found, list(_doubts(fit.path_loss, half, data, scale, survey.unit)))


def _parameters(fit: LinkFit, path: PathLoss, data: Margins, scale: Scale) -> list[Parameter]:
    """Return the distances at which links work, and then the path loss if levels show it."""
    needed = float(fit.curve.margin(fit.min_pdr))
    found = [
        _distance("half work at", path, data, scale, needed, 0.0),
        _distance("nine in ten at", path, data, scale, needed, GOOD_LINK_SIGMAS),
    ]
    if scale.zero is None:  # the decibels are then those of an assumed curve
        return found
    exponent = float(np.linalg.norm(path.spread[1]))
    return [
        *found,
        Parameter(
            name="path-loss exponent",
            unit="",
            value=path.exponent,
            low=max(path.exponent - Z95 * exponent, LEAST_EXPONENT),
            high=path.exponent + Z95 * exponent,
            determined=_has_slope(path),
        ),
        shadowing("shadowing", path),
    ]


def shadowing(name: str, path: PathLoss) -> Parameter:
    """Return the standard deviation of the links about the fit."""
    error = float(np.linalg.norm(path.spread[2]))
    factor = math.exp(Z95 * error)
    return Parameter(
        name=name,
        unit="dB",
        value=path.shadowing_dB,
        low=path.shadowing_dB / factor,
        high=path.shadowing_dB * factor,
        determined=error < _VAGUE_SHADOWING,
    )


def _finding(
    half: Parameter, good: Parameter, data: Margins, share_working: float, *, only_heard: bool
) -> str:
    """Return the sentence that leads the screen."""
    if half.determined:
        said = f"Half of the links work at {format_length(half.value, 2)}"
        if good.determined:
            return f"{said}, and nine in ten at {format_length(good.value, 2)}."
        return f"{said}."
    longest = format_length(float(data.lengths.max()), 2)
    if only_heard:
        said = f"Only received packets are listed, from up to {longest}"
        return f"{said}; how far links reach is not known."
    share = {0.0: "None", 1.0: "All"}.get(share_working, f"{min(share_working, 0.99):.0%}")
    return f"{share} of the measured links work, up to {longest}; how far links reach is not known."


def _doubts(
    path: PathLoss, half: Parameter, data: Margins, scale: Scale, unit: str
) -> Iterator[Note]:
    """Yield what the data cannot fix, and what stands in for it."""
    shortest, longest = (format_length(float(d), 2) for d in np.quantile(data.lengths, [0, 1]))
    if not _has_slope(path):
        span = shortest if shortest == longest else f"{shortest} to {longest}"
        said = (
            f"The data cannot fix how links weaken with distance: they span {span}, and show no "
            "clear fall. Measure both shorter and longer links, and check the positions."
        )
        yield Note("warning", said)
    yield from scale_notes(scale, unit)
    is_guessed = scale.zero is not None and not (scale.is_seen or scale.is_rated)
    if not half.determined and _has_slope(path) and not is_guessed:
        said = (
            f"The data cannot fix how far links reach: they span only {shortest} to {longest}. "
            "Measure both links that work and links that fail."
        )
        yield Note("warning", said)


def scale_notes(scale: Scale, unit: str) -> Iterator[Note]:
    """Yield at what level links are taken to fail, and why."""
    if scale.zero is None:
        said = "Without levels, ratios become decibels by the curve of Rayleigh fading."
        yield Note("assumption", said)
    if scale.is_hearing:
        said = (
            f"Links are taken to work as far as they were heard, to {scale.zero:.0f} {unit}, which "
            "may be too far. Add delivery ratios."
        )
        yield Note("warning", said)
    elif scale.is_rated:
        said = f"Links are taken to work down to {scale.zero:.0f} {unit}, by the radio's rating."
        yield Note("assumption", said)
    elif scale.is_seen and scale.zero is not None:
        said = f"Links deliver half of their frames at about {scale.zero:.0f} {unit}."
        yield Note("assumption", said)
    elif scale.zero is not None:
        said = (
            f"Links are guessed to fail at {scale.zero:.0f} {unit}, as no failure was measured and "
            "no --radio is named. Name it, or measure until links fail."
        )
        yield Note("warning", said)


def _has_slope(path: PathLoss) -> bool:
    error = float(np.linalg.norm(path.spread[1]))
    return path.exponent > LEAST_EXPONENT and error < max(_VAGUE_EXPONENT, path.exponent / 4)


def _distance(
    name: str, path: PathLoss, data: Margins, scale: Scale, needed: float, sigmas: float
) -> Parameter:
    """Return where the mean margin is `sigmas` shadowings above that needed (delta method)."""
    value = path.distance(needed + sigmas * path.shadowing_dB)
    decades = math.log10(value / path.reference_m)
    slopes = np.array([1, -10 * decades, -sigmas * path.shadowing_dB]) / (10 * path.exponent)
    factor = 10 ** min(Z95 * float(np.linalg.norm(slopes @ np.array(path.spread))), 6)
    measured = data.lengths.min() / _BEYOND <= value <= data.lengths.max() * _BEYOND
    return Parameter(
        name=name,
        unit="m",
        value=value,
        low=value / factor,
        high=value * factor,
        determined=bool(measured and _has_slope(path) and (scale.is_seen or scale.is_rated)),
    )
