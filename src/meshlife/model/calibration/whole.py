"""A site's calibration: one fit for each kind of measurement."""

from __future__ import annotations

from dataclasses import dataclass, fields

from meshlife.model.calibration.drain import DrainFit
from meshlife.model.calibration.links import LinkFit
from meshlife.model.calibration.presence import PresenceFit


@dataclass(frozen=True)
class Calibration:
    """The fits of a site. Its fields, and theirs, are the tables and keys of a calibration file."""

    links: LinkFit | None = None
    drain: DrainFit | None = None
    presence: PresenceFit | None = None

    @property
    def kinds(self) -> list[str]:
        """The kinds of measurement that have a fit."""
        return [field.name for field in fields(self) if getattr(self, field.name) is not None]
