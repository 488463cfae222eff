"""Where a result came from."""

from __future__ import annotations

import datetime
from typing import Any

from meshlife.model.network import Origin
from meshlife.model.version import __version__


def provenance(origin: Origin, seed: int = 0, runs: int = 0) -> dict[str, Any]:
    """Return what it takes to repeat a result."""
    return {
        "version": __version__,
        "seed": seed,
        "runs": runs,
        "input": origin.path,
        "input_sha256": origin.sha256,
        "date": datetime.date.today().isoformat(),
    }
