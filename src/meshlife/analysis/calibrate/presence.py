"""Calibration of presence."""

from __future__ import annotations

from meshlife.analysis.calibrate.lesson import Lesson, Request
from meshlife.model.calibration.presence import PresenceFit


def learn(request: Request) -> Lesson[PresenceFit]:
    """Return the fit to these measurements, and its error on data that was held out."""
    raise NotImplementedError
