"""Which of a file's numbers are weather: marks of a missing value, wrong units and wild values."""

from __future__ import annotations

import numpy as np

from meshlife.formats.weather.record import NAMES, Series
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError

_COLDEST, _HOTTEST, _HOTTEST_MEAN = -90.0, 60.0, 40.0  # °C
_DARKEST, _BRIGHTEST = -50.0, 1600.0  # W/m²; a pyranometer reads below zero at night
_DIMMEST_PEAK = 20.0  # W/m², well above full sun in kW/m² or in MJ/m² an hour
_MARKS = (-9999, -9900, -999, -99.9, -99, 9999, 99999, 999999)
_AIR_MARKS = (*_MARKS, 99, 99.9, 999, 999.9)


def checked(series: Series) -> Series:
    """Return the series that hold values, with NaN for each that is missing or impossible."""
    air = _without(series.get("air", np.zeros(0)), _AIR_MARKS)
    light = {key: _without(values, _MARKS) for key, values in series.items() if key != "air"}
    light = _usable(light)
    _check_air(air[~np.isnan(air)])
    for key, values in light.items():
        _check_light(key, values[~np.isnan(values)])
    light = {
        key: _within(values, _DARKEST, _BRIGHTEST).clip(min=0) for key, values in light.items()
    }
    return light | {"air": _within(air, _COLDEST, _HOTTEST)}


def _without(values: Floats, marks: tuple[float, ...]) -> Floats:
    return np.where(np.isin(values, marks), np.nan, values)


def _within(values: Floats, least: float, most: float) -> Floats:
    return np.where((values >= least) & (values <= most), values, np.nan)


def _usable(light: Series) -> Series:
    """Leave out the columns that a file fills with marks or zeros because it lacks them."""
    lit = {key: values for key, values in light.items() if (values > 0).any()}
    if "dhi" in lit and "dni" in light and (light["dni"] == 0).all():  # overcast, or no column
        is_overcast = "ghi" in lit and np.allclose(lit["ghi"], lit["dhi"], atol=1, equal_nan=True)
        lit |= {"dni": light["dni"]} if is_overcast else {}
    if "ghi" not in lit and lit.keys() != {"dni", "dhi"}:
        raise InputError(
            "it holds no sunlight",
            "Give a file with the global irradiance, or with both the direct and the diffuse.",
        )
    return lit


def _check_air(air: Floats) -> None:
    if not air.size:
        raise InputError("it holds no air temperature", "Give a file that has one for each hour.")
    usual, high = np.percentile(air, [50, 99.5])
    if usual > _HOTTEST_MEAN or high > _HOTTEST:
        unit = "kelvin" if 200 < usual < 330 else "°F, or tenths of a degree"
        raise InputError(
            f"its air temperature reaches {high:.4g}, as if in {unit}", "Give it in °C."
        )


def _check_light(key: str, values: Floats) -> None:
    high = np.percentile(values, 99.5)
    if high > _BRIGHTEST or (key != "dni" and values.max() < _DIMMEST_PEAK):
        unit = "kJ/m² or J/m²" if high > _BRIGHTEST else "kW/m² or MJ/m²"
        raise InputError(
            f"its {NAMES[key]} reaches {values.max():.4g}, as if in {unit}",
            "Give it in W/m², in which full sun is about 1,000.",
        )
