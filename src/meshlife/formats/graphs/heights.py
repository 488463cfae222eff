"""Heights that some points of a map have and others lack."""

from __future__ import annotations

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Floats
from meshlife.model.notes import Note, noted

_TALLEST_MAST = 100.0  # metres; a greater height is more likely one above the sea


def levelled(positions: Floats) -> tuple[Floats, list[Note]]:
    """Give each point without a height that of the nearest point with one.

    Such a point is on the ground (RFC 7946, section 4), which may lie far above the sea.

    >>> levelled(np.array([[8, 50, 1655], [8.001, 50, np.nan]]))[0][:, 2].tolist()
    [1655.0, 1655.0]
    """
    placed = (np.abs(positions[:, :2]) <= (360, 90)).all(axis=1)
    lacking = placed & np.isnan(positions[:, 2])
    given = placed & ~lacking
    heights = positions[given, 2]
    notes: list[Note] = []
    if heights.max(initial=0) > _TALLEST_MAST:
        said = (
            "{node} {is|are} at a height of 0 m and others at up to {} m, which adds to their "
            "distances. If 0 means unknown, give all their heights or none."
        )
        notes += noted("warning", (heights == 0).sum(), said, f"{heights.max():,.0f}")
    if not lacking.any() or not heights.any():
        return positions, notes
    from scipy.spatial import cKDTree

    flat = np.column_stack([positions[:, :2], np.zeros(len(positions))])
    tree = cKDTree(geometry.in_space(flat[given], geographic=True))
    positions = positions.copy()
    positions[lacking, 2] = heights[
        tree.query(geometry.in_space(flat[lacking], geographic=True))[1]
    ]
    said = (
        "{node} {has|have} no height above the sea, and {was|were} put on a level with the nearest "
        "that has one."
    )
    return positions, notes + noted("warning", lacking.sum(), said)
