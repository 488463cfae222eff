"""A calibration as the text of its own file, or of tables within a scenario."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from meshlife.formats.scenario.calibration import to_table
from meshlife.formats.writers.toml import key, table
from meshlife.model.calibration.whole import Calibration


def calibration_text(calibration: Calibration, within: tuple[str, ...] = ()) -> str:
    """Return TOML, at the top of a file or `within` a table."""
    return "\n".join(_tables(within, to_table(calibration)))


def _tables(path: tuple[str, ...], values: Mapping[str, Any]) -> Iterator[str]:
    """Yield a table's own keys, one to a line, and then the tables within it."""
    inner = {name: item for name, item in values.items() if isinstance(item, Mapping)}
    own = {name: item for name, item in values.items() if name not in inner}
    if own or not inner:
        yield table(f"[{'.'.join(map(key, path))}]" if path else "", own)
    for name, item in inner.items():
        yield from _tables((*path, name), item)
