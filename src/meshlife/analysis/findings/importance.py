"""The exact engine's importances and smallest cut sets, under the names of their parts."""

from __future__ import annotations

from typing import Any

import numpy as np

from meshlife.engines import exact
from meshlife.engines.problem import Problem
from meshlife.model.network import Network
from meshlife.results.assessment import Findings

_MEASURES = {
    "birnbaum": "birnbaum",
    "criticality": "criticality",
    "risk_achievement_worth": "raw",
    "risk_reduction_worth": "rrw",
}


def importance_findings(network: Network, problem: Problem, solved: exact.Solved) -> Findings:
    """Return the nodes' columns, and the figures `links`, `shocks` and `smallest_cuts`."""
    figures: dict[str, Any] = {}
    if solved.cuts is not None:
        cuts = [[_part(network, problem, number) for number in cut] for cut in solved.cuts]
        figures["smallest_cuts"] = {"sets": cuts, "complete": not solved.more_cuts}
    if solved.importances is None:
        return Findings(figures)
    nodes, links, shocks = (
        {key: getattr(measures, name) for key, name in _MEASURES.items()}
        for measures in solved.importances.split(problem)
    )
    for key, column in links.items():  # a link from a node to itself keeps its place in the list
        links[key] = np.full(len(network.ends), float(key.endswith("worth")))
        links[key][problem.link_rows] = column
    figures["links"] = _records("ends", network.ids[network.ends].tolist(), links)
    figures["shocks"] = _records("name", [shock.name for shock in network.shocks], shocks)
    return Findings(figures, nodes)


def most_critical(network: Network, problem: Problem, solved: exact.Solved | None) -> list[Any]:
    """Return the few parts that are most often down and decisive when the network fails."""
    if solved is None or solved.importances is None:
        return []
    shares = np.nan_to_num(solved.importances.criticality, posinf=0.0, neginf=0.0)
    return [
        _part(network, problem, number) | {"criticality": shares[number]}
        for number in np.argsort(-shares.round(9), kind="stable")[:3].tolist()
        if shares[number] > 0
    ]


def _records(key: str, labels: list[Any], columns: dict[str, Any]) -> tuple[dict[str, Any], ...]:
    rows = zip(
        *(np.where(np.isnan(c), np.array(None), c).tolist() for c in columns.values()), strict=True
    )
    return tuple(
        {key: label, **dict(zip(columns, row, strict=True))}
        for label, row in zip(labels, rows, strict=True)
    )


def _part(network: Network, problem: Problem, number: int) -> dict[str, Any]:
    if number < problem.size:
        row = problem.node_rows[number]
        return {"node": network.ids[row], "name": network.names[row]}
    if (number := number - problem.size) < len(problem.links):
        ends = network.ends[problem.link_rows[number]]
        return {
            "link": network.ids[ends].tolist(),
            "name": "–".join(network.names[ends].tolist()),
        }
    name = network.shocks[number - len(problem.links)].name
    return {"shock": name, "name": name}
