"""`load_result`: a saved result as the typed object that wrote it."""

from __future__ import annotations

import dataclasses
import os
import typing
from collections.abc import Mapping
from typing import Any, NotRequired

from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from meshlife.formats.saved_result import damaged, read_result
from meshlife.model.errors import check_keys, quoted
from meshlife.papers.field.result import FieldResult
from meshlife.papers.flow.result import FlowResult
from meshlife.papers.quorum.result import QuorumResult
from meshlife.papers.ring.result import RingResult
from meshlife.papers.sleep.result import SleepResult
from meshlife.report import document
from meshlife.results.assessment import Assessment
from meshlife.results.base import Result, Section
from meshlife.results.calibration import CalibrationReport
from meshlife.results.check import Check
from meshlife.results.designs import Comparison, Sweep
from meshlife.results.fit import Fit
from meshlife.results.inspection import Inspection
from meshlife.results.plan import Plan, VisitPlan
from meshlife.results.presets import PresetList
from meshlife.results.reproduction import ReproductionResult
from meshlife.results.saved import blaming_the_file, origin_of
from meshlife.results.sizing import SizingPlan

RESULT_CLASSES: tuple[type[Result], ...] = (
    Assessment,
    Plan,
    VisitPlan,
    SizingPlan,
    Comparison,
    Sweep,
    Inspection,
    Check,
    Fit,
    CalibrationReport,
    PresetList,
    RingResult,
    FlowResult,
    FieldResult,
    SleepResult,
    QuorumResult,
    ReproductionResult,
)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Return the result that `--json` or `save` wrote, as the class that its `kind` names.

    It prints, plots and saves like the original. JSON has one `null` for all that is not finite:
    a time or an estimate comes back as infinite, and a part's importance as None. A plan does not
    hold its network, so `to_network()` is refused.

    Parameters
    ----------
    path : str or path
        A JSON file of this release or an earlier one, of up to 100 MB.

    Returns
    -------
    Result
        An `Assessment`, a `Plan`, a `Fit` and so on. `isinstance` tells a type checker which.

    Raises
    ------
    InputError
        If the file is no saved result, is damaged, or has a later format.
    LimitError
        If it is too large.

    Examples
    --------
    >>> meshlife.assess(meshlife.read("hart.toml")).save("hart.json")
    >>> result = meshlife.load_result("hart.json")
    >>> isinstance(result, meshlife.Assessment), result.nodes["PT-150"]["strands"]
    (True, 5)
    """
    data = read_result(path)
    with blaming_the_file(file := os.fspath(path)):
        result_class = _class_of(data)
        try:
            values = json_form(result_class).validate_python(data)
        except ValidationError as error:
            raise damaged(_fault(error), file) from None
        result = result_class(**values, _origin=origin_of(data, file))
        document.describe(result._brief())  # meets fields that have their types but do not fit
    return result


def _fault(error: ValidationError) -> str:
    first = error.errors(include_url=False)[0]
    place = quoted(".".join(map(str, first["loc"])))
    return f"it lacks {place}" if first["type"] == "missing" else f"{place} has the wrong form"


def _class_of(data: Mapping[str, Any]) -> type[Result]:
    by_kind = {one.kind: one for one in RESULT_CLASSES if one not in (VisitPlan, SizingPlan)}
    check_keys([data["kind"]], by_kind, "kind of result")
    goal = data.get("goal")
    if data["kind"] == Plan.kind and isinstance(goal, dict):
        by_goal: dict[str, type[Result]] = {"interval": VisitPlan, "cost": SizingPlan}
        return by_goal.get(str(goal.get("figure")), Plan)
    return by_kind[data["kind"]]


def json_form(result_class: type[Result]) -> TypeAdapter[dict[str, Any]]:
    """Return what reads the JSON form of a class of result, and can write its schema.

    A field that has a default may be left out: a section, or a key that an earlier release lacked.
    """
    hints = typing.get_type_hints(result_class, include_extras=True)
    keys: dict[str, Any] = {}
    for field in dataclasses.fields(result_class):
        if field.name not in result_class._keys():
            continue
        hint = hints[field.name]
        if typing.get_origin(hint) is Section:
            [hint] = typing.get_args(hint)
        is_needed = field.default is field.default_factory is dataclasses.MISSING
        keys[field.name] = hint if is_needed else NotRequired[hint]
    return TypeAdapter(TypedDict(result_class.__name__, keys))  # type: ignore[operator]
