"""The nodes that matter most, and what ends the nodes' lives."""

from __future__ import annotations

from typing import Any

import numpy as np

from meshlife.model.estimate import Estimates
from meshlife.model.part_table import PartTable
from meshlife.report.colours import COLOURS
from meshlife.report.document import Data
from meshlife.report.page.figures import CAUSES, numbers
from meshlife.report.views.solar import tells_instants
from meshlife.report.wording import amount_with_error, duration, listed

_RANKED = 10
_LEAST_LOSS = 0.005
_CAUSE_COLOURS = dict(zip(CAUSES, (COLOURS[4], COLOURS[5], COLOURS[6]), strict=True))


def by_loss(data: Data, nodes: PartTable[Any]) -> dict[str, Any] | None:
    """Return the bars of the nodes with the highest loss. A lone sink goes without saying."""
    loss, sinks = nodes.columns.get("loss"), np.asarray(nodes.columns["role"]) == "sink"
    if not isinstance(loss, Estimates) or not tells_instants(data):
        return None
    ranked = np.flatnonzero((loss.value >= _LEAST_LOSS) & ~(sinks & (sinks.sum() == 1)))
    ranked = ranked[np.argsort(-loss.value[ranked], kind="stable")[:_RANKED]]
    if not ranked.size:
        return None
    scale, rows = 100 / loss.high[ranked].max(), []
    for row in ranked.tolist():
        one = loss.item(row)
        bar = {
            "name": _name(nodes, row),
            "width": scale * one.value,
            "interval": (scale * one.low, scale * one.high) if one.low < one.high else None,
            "text": amount_with_error(one.to_dict()),
        }
        rows.append(bar)
    time = data.get("loss_time_s")
    return {"rows": rows, "colour": COLOURS[0], "when": f" after {duration(time)}" if time else ""}


def _name(nodes: PartTable[Any], row: int) -> str:
    return listed([str(nodes.columns["name"][row])])


def causes(nodes: PartTable[Any]) -> dict[str, Any] | None:
    """Return the shares of each cause: over all sensing nodes, and for those lost soonest."""
    if "cause_battery" not in nodes.columns:
        return None
    shares = np.column_stack([numbers(nodes, f"cause_{cause}") for cause in CAUSES])
    counted = np.flatnonzero((numbers(nodes, "senses") == 1) & np.isfinite(shares).all(axis=1))
    if not shares[counted].any():
        return None
    life = numbers(nodes, "life_s")
    soonest = counted[np.argsort(life[counted], kind="stable")[: _RANKED - 1]]
    rows = [("All sensing nodes", shares[counted].mean(axis=0), "")]
    rows += [(_name(nodes, r), shares[r], duration(life[r])) for r in soonest]
    return {
        "legend": [(label, _CAUSE_COLOURS[cause]) for cause, label in CAUSES.items()],
        "rows": [(name, (100 * parts).tolist(), text) for name, parts, text in rows],
    }
