"""From a weather file of any known kind to `Weather`."""

from __future__ import annotations

from meshlife.formats.base.source import Source
from meshlife.model.weather import Weather


def read(source: Source) -> Weather:
    """Return the weather of a file, whose kind is told by its content."""
    raise NotImplementedError
