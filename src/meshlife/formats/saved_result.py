"""Reading a result that `--json` wrote."""

from __future__ import annotations

import os
from typing import Any

from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, LimitError, quoted
from meshlife.model.version import RESULT_FORMAT

FilePath = str | os.PathLike[str]

_WRITE_ONE = "Write one with --json, as in: meshlife assess FILE --json result.json"


def read_result(path: FilePath) -> dict[str, Any]:
    """Return a saved result's JSON form, once its size, `format` and `kind` have been checked."""
    try:
        source = Source.open(path)
        data = source.json() if source.head.startswith("{") else None
    except LimitError as error:
        error.remedy = "Give --html, --plot or --csv to the command that made it."
        raise
    if not isinstance(data, dict) or "format" not in data or "kind" not in data:
        raise InputError("this is not a saved result", _WRITE_ONE, path)
    version = data["format"]
    if type(version) is not int or version < 1:
        raise damaged(f"its format is {quoted(version)}", path)
    if version > RESULT_FORMAT:
        raise InputError(
            f"this result has format {quoted(version)}, and this meshlife reads {RESULT_FORMAT}",
            "Upgrade meshlife.",
            path,
        )
    if not isinstance(data["kind"], str):
        raise damaged(f"its kind is {quoted(data['kind'])}", path)
    return data


def damaged(detail: str, path: FilePath) -> InputError:
    """Return the error for a result that is not as it was written."""
    return InputError(
        f"this result is damaged ({detail})",
        "Write it again with --json, and do not edit it.",
        path,
    )
