"""A calibration as TOML: a file of its own, or a table within a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from meshlife.formats.base.source import Source
from meshlife.formats.scenario import syntax
from meshlife.model.calibration.whole import Calibration
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.version import CALIBRATION_FORMAT

KIND = "calibration"
_AGAIN = "Make it again with 'meshlife calibrate'."


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
class _Checked(TypedDict):
    """Hands its rules down to the dataclasses of a calibration, which know nothing of pydantic."""

    calibration: Calibration


@cache
def _adapter() -> TypeAdapter[_Checked]:
    return TypeAdapter(_Checked)


class NoCalibrationError(InputError):
    """The file is of another kind, rather than a calibration that cannot be read."""


def read(source: Source) -> Calibration:
    """Return the calibration in a file."""
    with located(file=source.path):
        if source.is_workbook or not syntax.sniff(source):
            raise _other_kind()
        try:
            table = syntax.parse(source)
        except InputError as error:
            error.remedy = _AGAIN
            raise
        return from_table(table)


def from_table(table: Mapping[str, Any]) -> Calibration:
    """Return the calibration that parsed TOML holds."""
    body = dict(table)
    if body.pop("kind", None) != KIND:
        raise _other_kind()
    if "format" not in body:
        raise InputError("the calibration has no format number", _AGAIN)
    if (version := body.pop("format")) != CALIBRATION_FORMAT:
        later = isinstance(version, int) and version > CALIBRATION_FORMAT
        raise InputError(
            f"the calibration has format {quoted(version)}, and this release reads format "
            f"{CALIBRATION_FORMAT}",
            "Upgrade meshlife." if later else _AGAIN,
        )
    if not body:
        raise InputError("the calibration holds no fit", _AGAIN)
    try:
        return _adapter().validate_python({"calibration": body})["calibration"]
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
        cause = f"the calibration is damaged ({fault['msg'].removeprefix('Value error, ')})"
        raise InputError(cause, _AGAIN, place=".".join(map(str, fault["loc"][1:]))) from None


def refuse_as_network(document: Mapping[str, Any]) -> None:
    """Refuse parsed TOML that is a calibration, where a scenario belongs."""
    if document.get("kind") == KIND:
        raise InputError("this is a calibration, not a network", "Give it with --calibration.")


def to_table(calibration: Calibration) -> dict[str, Any]:
    """Return what `from_table` reads."""
    body = _adapter().dump_python({"calibration": calibration}, exclude_none=True)
    return {"format": CALIBRATION_FORMAT, "kind": KIND, **body["calibration"]}


def _other_kind() -> InputError:
    return NoCalibrationError(
        "this is not a calibration",
        "Make one from your measurements: meshlife calibrate NETWORK --measured FILE --out FILE.",
    )
