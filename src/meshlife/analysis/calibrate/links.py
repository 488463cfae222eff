"""Calibration of links."""

from __future__ import annotations

from meshlife.analysis.calibrate.lesson import Lesson, Request
from meshlife.model.calibration.links import LinkFit


def learn(request: Request) -> Lesson[LinkFit]:
    """Return the fit to these measurements, and its error on data that was held out."""
    raise NotImplementedError
