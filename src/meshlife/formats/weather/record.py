"""What a weather file states, row by row, before it is checked and laid out in years."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError, LimitError
from meshlife.model.notes import Note

MAX_YEARS = 60
MAX_ROWS = round((MAX_YEARS + 0.1) * 365.25 * 24)
DOWNLOAD_AGAIN = "Download the file again, and give it as it is."

#: Under the keys "ghi", "dni", "dhi" and "air", as in `Weather`. NaN is a gap.
Series = dict[str, Floats]
NAMES = {
    "ghi": "global irradiance",
    "dni": "direct irradiance",
    "dhi": "diffuse irradiance",
    "air": "air temperature",
}


@dataclass(frozen=True, eq=False)
class Record:
    """The place, the clock and the rows of a file."""

    latitude: float
    longitude: float
    zone: float | None  # the hours by which the stamps are ahead of UTC; None if they are UTC
    offset: float  # the hours from the start of a row's hour to the time at which its values hold
    dates: Ints  # days since 1970
    hours: Ints  # the start of each row's hour, after its date's midnight
    series: Series
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        for name, value, most in (
            ("latitude", self.latitude, 90),
            ("longitude", self.longitude, 180),
            ("time zone", self.zone or 0, 14),
            ("time offset", self.offset, 24),
        ):
            if not abs(value) <= most:
                raise InputError(
                    f"its {name} is {value:g}, and not from -{most} to {most}",
                    "Correct it at the top of the file. South and west are negative.",
                )

    @property
    def first_hour(self) -> float:
        """The mean solar time at which the values of a day's first hour hold, by the header."""
        return self.offset - (self.zone or 0) + self.longitude / 15


def check_rows(count: int) -> None:
    """Refuse a file without rows, or with too many."""
    if not count:
        raise InputError("it has no rows of weather", DOWNLOAD_AGAIN)
    if count > MAX_ROWS:
        raise LimitError(
            f"it has more rows than the limit of {MAX_YEARS} years of hours",
            "Give fewer years, with one row to an hour.",
        )
