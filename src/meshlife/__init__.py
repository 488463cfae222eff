"""How long a sensor or mesh network keeps delivering, where it breaks, and what to change.

Only the names in `__all__` are public. Each is imported when it is first used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from meshlife.model.version import __version__

if TYPE_CHECKING:
    from meshlife.analysis.assess import assess
    from meshlife.analysis.calibrate.run import calibrate
    from meshlife.analysis.check.run import check
    from meshlife.analysis.compare import compare
    from meshlife.analysis.fit import fit
    from meshlife.analysis.improve.run import improve
    from meshlife.analysis.inspect import inspect
    from meshlife.analysis.lifetimes import lifetimes
    from meshlife.analysis.load import load_result
    from meshlife.analysis.read import read
    from meshlife.analysis.reproduce import reproduce
    from meshlife.analysis.sweep import sweep
    from meshlife.formats.writers import write
    from meshlife.model.errors import InputError, LimitError, MeshlifeError
    from meshlife.model.estimate import Estimate
    from meshlife.model.laws import Law
    from meshlife.model.network import Network
    from meshlife.model.requirement import Requirement
    from meshlife.papers.field import Field
    from meshlife.papers.field.result import FieldResult
    from meshlife.papers.flow import Flow
    from meshlife.papers.flow.result import FlowResult
    from meshlife.papers.quorum import Quorum
    from meshlife.papers.quorum.result import QuorumResult
    from meshlife.papers.ring import Ring
    from meshlife.papers.ring.result import RingResult
    from meshlife.papers.sleep import Sleep
    from meshlife.papers.sleep.result import SleepResult
    from meshlife.results.assessment import Assessment
    from meshlife.results.base import Result
    from meshlife.results.calibration import CalibrationReport
    from meshlife.results.check import Check
    from meshlife.results.designs import Comparison, Sweep
    from meshlife.results.fit import Fit
    from meshlife.results.inspection import Inspection
    from meshlife.results.plan import Plan, VisitPlan
    from meshlife.results.presets import PresetList
    from meshlife.results.reproduction import ReproductionResult
    from meshlife.results.sizing import SizingPlan

_HOMES = {
    "Assessment": "results.assessment",
    "CalibrationReport": "results.calibration",
    "Check": "results.check",
    "Comparison": "results.designs",
    "Estimate": "model.estimate",
    "Field": "papers.field",
    "FieldResult": "papers.field.result",
    "Fit": "results.fit",
    "Flow": "papers.flow",
    "FlowResult": "papers.flow.result",
    "InputError": "model.errors",
    "Inspection": "results.inspection",
    "Law": "model.laws",
    "LimitError": "model.errors",
    "MeshlifeError": "model.errors",
    "Network": "model.network",
    "Plan": "results.plan",
    "PresetList": "results.presets",
    "Quorum": "papers.quorum",
    "QuorumResult": "papers.quorum.result",
    "ReproductionResult": "results.reproduction",
    "Requirement": "model.requirement",
    "Result": "results.base",
    "Ring": "papers.ring",
    "RingResult": "papers.ring.result",
    "Sleep": "papers.sleep",
    "SleepResult": "papers.sleep.result",
    "Sweep": "results.designs",
    "VisitPlan": "results.plan",
    "SizingPlan": "results.sizing",
    "assess": "analysis.assess",
    "calibrate": "analysis.calibrate.run",
    "check": "analysis.check.run",
    "compare": "analysis.compare",
    "fit": "analysis.fit",
    "improve": "analysis.improve.run",
    "inspect": "analysis.inspect",
    "lifetimes": "analysis.lifetimes",
    "load_result": "analysis.load",
    "read": "analysis.read",
    "reproduce": "analysis.reproduce",
    "sweep": "analysis.sweep",
    "write": "formats.writers",
}

__all__ = [
    "Assessment",
    "CalibrationReport",
    "Check",
    "Comparison",
    "Estimate",
    "Field",
    "FieldResult",
    "Fit",
    "Flow",
    "FlowResult",
    "InputError",
    "Inspection",
    "Law",
    "LimitError",
    "MeshlifeError",
    "Network",
    "Plan",
    "PresetList",
    "Quorum",
    "QuorumResult",
    "ReproductionResult",
    "Requirement",
    "Result",
    "Ring",
    "RingResult",
    "SizingPlan",
    "Sleep",
    "SleepResult",
    "Sweep",
    "VisitPlan",
    "__version__",
    "assess",
    "calibrate",
    "check",
    "compare",
    "fit",
    "improve",
    "inspect",
    "lifetimes",
    "load_result",
    "read",
    "reproduce",
    "sweep",
    "write",
]


if not TYPE_CHECKING:  # a type checker would take any misspelled name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'meshlife' has no attribute {name!r}")
        return getattr(importlib.import_module(f"meshlife.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
