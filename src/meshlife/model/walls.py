"""Walls and floors: what each one that a link crosses costs it."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Walls:
    """The walls in the file at `path`."""

    path: str

    def losses(
        self, positions: Floats, pairs: Ints, floor_height: float | None
    ) -> dict[str, Floats]:
        """Return the dB that each pair loses in "walls" and in "floors"."""
        raise NotImplementedError
