"""The choices that bear on how a file is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from meshlife.model.errors import check_keys, located

DEFAULT_MIN_PDR = 0.5
#: The options that are one of a few words.
CHOICES = {
    "links": ("either", "both", "directed"),
    "decimal": ("point", "comma"),
    "dates": ("day-first", "month-first"),
}


@dataclass(frozen=True)
class Spelling:
    """How a table writes numbers and dates, as far as the user said."""

    decimal: str | None = None
    dates: str | None = None

    def __post_init__(self) -> None:
        for name in ("decimal", "dates"):
            with located(place=f"--{name}"):
                check_keys(filter(None, [getattr(self, name)]), CHOICES[name], "choice")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Checked reading options. None means that the user did not say."""

    format: str | None = None
    links: Literal["either", "both", "directed"] | None = None
    min_pdr: float | None = None
    measured_up: bool = False  # --link-up measured
    seen_within: float | None = None  # seconds before the newest time in the file
    columns: Mapping[str, str] = field(default_factory=dict)  # key: heading, or number from 1
    decimal: str | None = None
    dates: str | None = None

    @property
    def spelling(self) -> Spelling:
        """What the cells of a table need to know."""
        return Spelling(self.decimal, self.dates)

    @property
    def threshold(self) -> float:
        """The least mean delivery ratio at which a measured direction counts as a link."""
        return DEFAULT_MIN_PDR if self.min_pdr is None else self.min_pdr
