"""Check a file's clock and latitude against its own sunlight."""

from __future__ import annotations

import numpy as np

from meshlife.formats.weather.record import Record, Series
from meshlife.model import sun
from meshlife.model.arrays import Floats
from meshlife.model.notes import Note

TOLERANCE = 0.4  # hours
_WIDEST_ZONE = 3.0  # hours between a civil clock and the sun, as in the west of China
_DAYLIGHT = 60.0  # W/m², which the sky gives even while a mountain hides the sun
_CLEAR_DAYS = 5  # the brightest of each so many days is taken as clear
_POLAR, _TROPICAL = 85.0, 15.0  # latitudes beyond which days, or within which seasons, are faint


def aligned(record: Record, series: Series) -> tuple[float, Series, list[Note]]:
    """Return `Weather.first_hour`, and the series with days that start near local midnight."""
    first_hour, notes = record.first_hour, []
    shift = _shift(_light(series), record.latitude, first_hour)
    if abs(shift) > TOLERANCE:
        first_hour -= shift
        text = (
            f"The weather's clock was moved by {abs(shift):.1f} h, as its sunlight came that much "
            f"too {'late' if shift > 0 else 'early'} for longitude {record.longitude:g}. Check the "
            "file's time zone, and the sign of its longitude."
        )
        notes.append(Note("warning", text))
    start = (first_hour - 0.5 + 12) % 24 - 12  # of the first hour, from solar midnight
    is_civil = record.zone is not None and not notes and abs(start) <= _WIDEST_ZONE
    turn = 0 if is_civil else round(start)
    series = {key: np.roll(values, turn) for key, values in series.items()}
    return start + 0.5 - turn, series, notes + _season_notes(_light(series), record.latitude)


def _light(series: Series) -> Floats:
    return series["ghi"] if "ghi" in series else series["dhi"]


def _shift(light: Floats, latitude: float, first_hour: float) -> float:
    """Return the hours by which the centre of clear days' light lies after solar noon.

    Light is capped, so that neither afternoon cloud nor a ridge to one side moves its centre much.
    The centre is a circular mean, which holds wherever in the day the night falls.
    """
    if abs(latitude) > _POLAR:
        return 0.0
    east, _, up = sun.direction(0.0, first_hour)
    hour_angles = np.exp(1j * np.arctan2(-east, up))
    centres = (np.minimum(light, _DAYLIGHT) * hour_angles).sum(axis=2).reshape(-1, _CLEAR_DAYS)
    clearest = light.sum(axis=2).reshape(-1, _CLEAR_DAYS).argmax(axis=1)
    return float(np.angle(centres[np.arange(len(centres)), clearest].sum()) * 12 / np.pi)


def _season_notes(light: Floats, latitude: float) -> list[Note]:
    """Warn if the days are long in what should be winter."""
    hours = (light > _DAYLIGHT / 6).sum(axis=2).mean(axis=0)
    may_to_july, november_to_january = hours[120:212].mean(), np.roll(hours, 61)[:92].mean()
    longer_in_summer = (may_to_july - november_to_january) * np.sign(latitude)
    if abs(latitude) < _TROPICAL or longer_in_summer > -1:
        return []
    text = (
        f"The weather's latitude is {latitude:g}, but its days are longest in "
        f"{'December' if latitude > 0 else 'June'}. If it should be {-latitude:g}, correct the "
        "file: until then, the sun is in the wrong place."
    )
    return [Note("warning", text)]
