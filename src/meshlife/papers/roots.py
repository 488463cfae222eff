"""Root finding for the edge of a constraint, taken from the side that meets it."""

from __future__ import annotations

import functools
from collections.abc import Callable


def edge(
    excess: Callable[[float], float], inside: float, outside: float, tolerance: float = 1e-300
) -> float:
    """Return a point with `excess` of at most 0, next to one where it is above 0.

    `inside` and `outside` are such points. Unlike a plain root, the answer never breaks the
    constraint by a rounding error, nor by a step of a sampled function.

    >>> 2 - 1e-14 < edge(lambda x: x * x - 2, 0, 2) ** 2 <= 2
    True
    """
    from scipy.optimize import brentq

    met = [inside]

    @functools.cache
    def watched(point: float) -> float:
        if (value := excess(point)) > 0:
            return value
        met.append(point)
        return value

    root = brentq(watched, inside, outside, xtol=tolerance, maxiter=200, disp=False)
    return float(min(met, key=lambda point: abs(point - root)))
