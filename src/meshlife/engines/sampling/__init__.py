"""Plain Monte Carlo for parts that fail by their own laws: many replications at once.

The names below load their modules, and so Numba, when first used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meshlife.engines.sampling.estimates import lives, outcomes, reach_counts, sample
    from meshlife.engines.sampling.loss.losses import sample_loss

__all__ = ["lives", "outcomes", "reach_counts", "sample", "sample_loss"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "loss.losses" if name == "sample_loss" else "estimates"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
