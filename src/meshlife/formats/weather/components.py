"""Global, direct and diffuse irradiance: work out those that a file lacks, and check the sum."""

from __future__ import annotations

import numpy as np

from meshlife.formats.weather.record import Series
from meshlife.model import sun
from meshlife.model.arrays import Floats
from meshlife.model.notes import Note

_LOW_SUN = np.sin(np.radians(3))  # below it, a beam cannot be told from level irradiance
_MOST_MISMATCH = 0.1
_SPLIT = Note(
    "assumption",
    "The weather has only global irradiance, which was split into direct and diffuse by Erbs's "
    "rule. A file with both is surer for a tilted panel.",
)


def completed(series: Series, latitude: float, first_hour: float) -> tuple[Series, list[Note]]:
    """Return the series with all three components: GHI = DNI cos(zenith) + DHI."""
    up = sun.direction(latitude, first_hour)[2].clip(min=0)
    if "ghi" not in series:
        note = Note("detail", "The weather's global irradiance was summed from direct and diffuse.")
        return series | {"ghi": series["dni"] * up + series["dhi"]}, [note]
    ghi = series["ghi"]
    if "dni" in series and "dhi" in series:
        return series, _mismatch_notes(float((series["dni"] * up + series["dhi"]).sum()), ghi)
    if "dni" in series:
        return series | {"dhi": (ghi - series["dni"] * up).clip(min=0)}, []
    top = sun.beyond_the_air()[:, None]
    divisor = np.maximum(up, _LOW_SUN)
    dhi = series["dhi"] if "dhi" in series else ghi * diffuse_share(ghi / (top * divisor))
    dni = np.where(up > _LOW_SUN, ((ghi - dhi) / divisor).clip(0, top), 0.0)
    return series | {"dni": dni, "dhi": ghi - dni * up}, [] if "dhi" in series else [_SPLIT]


def diffuse_share(clearness: Floats) -> Floats:
    """Return DHI over GHI from the clearness index, by Erbs, Klein and Duffie (1982)."""
    middle = np.polyval((12.336, -16.638, 4.388, -0.1604, 0.9511), clearness)
    return np.select([clearness <= 0.22, clearness <= 0.8], [1 - 0.09 * clearness, middle], 0.165)


def _mismatch_notes(summed: float, ghi: Floats) -> list[Note]:
    total = float(ghi.sum())
    if abs(summed - total) <= _MOST_MISMATCH * total or not total:
        return []
    text = (
        f"The weather's direct and diffuse sunlight add up to {summed / total:.0%} of its global "
        "irradiance, so the panels' harvest is in doubt. Check its columns and its latitude."
    )
    return [Note("warning", text)]
