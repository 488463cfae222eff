"""What a wall or a floor costs a link, by the COST 231 final report, chapter 4.

The figures are quoted at second hand. Those of outer walls are as in ns-3
(`BuildingsPropagationLossModel::ExternalWallLoss`).
"""

from __future__ import annotations

import re
from typing import NamedTuple

from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted

_INNER = "COST 231's multi-wall model, 800 to 1900 MHz, quoted"
_OUTER = "COST 231's outer walls, quoted from ns-3"


class Material(NamedTuple):
    """A kind of wall."""

    loss: float  # dB
    source: str
    synonyms: tuple[str, ...]


MATERIALS = {
    "light": Material(3.4, _INNER, ("plasterboard", "drywall", "gypsum", "partition", "stud")),
    "heavy": Material(6.9, _INNER, ("brick", "concrete", "masonry")),
    "wood": Material(4.0, _OUTER, ("timber",)),
    "concrete-with-windows": Material(7.0, _OUTER, ()),
    "stone": Material(12.0, _OUTER, ("stone-blocks",)),
    "solid-concrete": Material(15.0, _OUTER, ("concrete-without-windows",)),
}
USUAL_MATERIAL = "heavy"


def loss_of(material: str) -> float:
    """Return the dB of a material, by any of its names.

    >>> loss_of("Dry wall"), loss_of("brick wall")
    (3.4, 6.9)
    """
    for name, known in MATERIALS.items():
        if _plain(material) in map(_plain, (name, *known.synonyms)):
            return known.loss
    names = (word for name, known in MATERIALS.items() for word in (name, *known.synonyms[:2]))
    raise InputError(
        f"unknown material {quoted(material)}",
        f"Give this wall a 'loss' in dB, or one of these: {', '.join(names)}.",
    )


def floor_loss(floors: Floats) -> Floats:
    """Return the dB lost through so many floors. Each further one costs less.

    >>> import numpy as np
    >>> floor_loss(np.arange(4.0)).round(1).tolist()
    [0.0, 18.3, 33.5, 43.6]
    """
    loss: Floats = 18.3 * floors ** ((floors + 2) / (floors + 1) - 0.46)
    return loss


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()).removesuffix("wall")
