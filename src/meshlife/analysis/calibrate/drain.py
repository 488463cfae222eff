"""Calibration of drain."""

from __future__ import annotations

from meshlife.analysis.calibrate.lesson import Lesson, Request
from meshlife.model.calibration.drain import DrainFit


def learn(request: Request) -> Lesson[DrainFit]:
    """Return the fit to these measurements, and its error on data that was held out."""
    raise NotImplementedError
