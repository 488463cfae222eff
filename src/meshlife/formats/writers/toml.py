"""TOML with one line to a key, as people write it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w


def table(heading: str, values: Mapping[str, Any]) -> str:
    """Return a TOML table, one line to a key."""
    lines = [heading, *(f"{key(name)} = {value(item)}" for name, item in values.items())]
    return "\n".join(filter(None, lines)) + "\n"


def key(name: str) -> str:
    """Return a TOML key, in quotation marks if it needs them."""
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def value(item: Any) -> str:
    """Return a TOML value on one line."""
    if type(item) in {int, float}:  # a calibration has many, and TOML spells them as Python does
        return repr(item)
    if isinstance(item, Mapping):
        return "{" + ", ".join(f"{key(k)} = {value(v)}" for k, v in item.items()) + "}"
    if isinstance(item, list | tuple | np.ndarray):
        return f"[{', '.join(map(value, item))}]"
    item = item.item() if isinstance(item, np.generic) else item
    return tomli_w.dumps({"v": item if isinstance(item, int | float) else str(item)})[4:-1]
