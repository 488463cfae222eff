"""How long a sensor or mesh network keeps delivering, where it breaks, and what to change.

Only the names in `__all__` are public. Each is imported when it is first used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from meshlife.model.version import __version__

if TYPE_CHECKING:
    from meshlife.analysis.assess import assess
    from meshlife.analysis.compare import compare
    from meshlife.analysis.fit import fit
    from meshlife.analysis.improve import improve
    from meshlife.analysis.inspect import inspect
    from meshlife.analysis.reproduce import reproduce
    from meshlife.analysis.sweep import sweep
    from meshlife.formats import read
    from meshlife.model.errors import InputError, LimitError, MeshlifeError
    from meshlife.model.estimate import Estimate
    from meshlife.model.laws import Law
    from meshlife.model.network import Network
    from meshlife.model.requirement import Requirement
    from meshlife.papers.field import Field
    from meshlife.papers.flow import Flow
    from meshlife.papers.quorum import Quorum
    from meshlife.papers.ring import Ring
    from meshlife.papers.sleep import Sleep

_HOMES = {
    "Estimate": "model.estimate",
    "Field": "papers.field",
    "Flow": "papers.flow",
    "InputError": "model.errors",
    "Law": "model.laws",
    "LimitError": "model.errors",
    "MeshlifeError": "model.errors",
    "Network": "model.network",
    "Quorum": "papers.quorum",
    "Requirement": "model.requirement",
    "Ring": "papers.ring",
    "Sleep": "papers.sleep",
    "assess": "analysis.assess",
    "compare": "analysis.compare",
    "fit": "analysis.fit",
    "improve": "analysis.improve",
    "inspect": "analysis.inspect",
    "read": "formats",
    "reproduce": "analysis.reproduce",
    "sweep": "analysis.sweep",
}

__all__ = [
    "Estimate",
    "Field",
    "Flow",
    "InputError",
    "Law",
    "LimitError",
    "MeshlifeError",
    "Network",
    "Quorum",
    "Requirement",
    "Ring",
    "Sleep",
    "__version__",
    "assess",
    "compare",
    "fit",
    "improve",
    "inspect",
    "read",
    "reproduce",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'meshlife' has no attribute {name!r}")
    return getattr(importlib.import_module(f"meshlife.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
