"""How much each part matters: importance measures, smallest cut sets, and counts of states."""

from __future__ import annotations

from typing import Literal, cast

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Poll
from meshlife.engines.pairs import pairs_lost
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats
from meshlife.model.errors import check_keys
from meshlife.model.network import Network
from meshlife.results.assessment import Sections
from meshlife.results.nodes import Importance
from meshlife.results.sections import CriticalPart, Part

#: The measures of a part that bears on nothing, such as a link from a node to itself.
_IRRELEVANT = {
    "birnbaum": 0.0,
    "criticality": 0.0,
    "risk_achievement_worth": 1.0,
    "risk_reduction_worth": 1.0,
}


def importance_findings(network: Network, problem: Problem, solved: exact.Solved) -> Findings:
    """Return the nodes' columns, and the sections `links`, `shocks` and `smallest_cuts`."""
    sections = Sections()
    if solved.cuts is not None:
        cuts = [[numbered_part(network, problem, number) for number in cut] for cut in solved.cuts]
        sections["smallest_cuts"] = {"sets": cuts, "complete": not solved.more_cuts}
    if solved.importances is None:
        return Findings(sections=sections)
    nodes, proper_links, shocks = map(_columns, solved.importances.split(problem))
    links = {key: np.full(len(network.ends), value) for key, value in _IRRELEVANT.items()}
    for key, column in links.items():
        column[problem.link_rows] = proper_links[key]
    pairs = network.ids[network.ends].tolist()
    sections["links"] = tuple(
        {"ends": ends, **row} for ends, row in zip(pairs, _rows(links), strict=True)
    )
    sections["shocks"] = tuple(
        {"name": shock.name, **row}
        for shock, row in zip(network.shocks, _rows(shocks), strict=True)
    )
    return Findings(sections=sections, node_columns=nodes)


def most_critical(
    network: Network, problem: Problem, solved: exact.Solved | None
) -> list[CriticalPart]:
    """Return the few parts that are most often down and decisive when the network fails."""
    if solved is None or solved.importances is None:
        return []
    shares = np.nan_to_num(solved.importances.criticality, posinf=0.0, neginf=0.0)
    return [
        {**numbered_part(network, problem, number), "criticality": shares[number]}
        for number in np.argsort(-shares.round(9), kind="stable")[:3].tolist()
        if shares[number] > 0
    ]


def polynomial_findings(problem: Problem, given: str) -> Findings:
    """Return the section `polynomial`, over "nodes" or "links"."""
    check_keys([given], ("nodes", "links"), "polynomial")
    over = cast(Literal["nodes", "links"], given)
    counts = exact.polynomial(problem, over)
    return Findings(sections={"polynomial": {"over": over, "counts": counts}})


def pair_findings(problem: Problem, max_hops: int | None, poll: Poll) -> Findings:
    """Return the column `pairs_lost`, which ranks the nodes of a network without a sink."""
    lost = pairs_lost(problem, max_hops or 0, poll)
    if lost is None:
        return Findings(
            assumptions=["The network is too large to count the pairs that each node joins."]
        )
    limit = f"The limit of {max_hops} links counts for the pairs lost, but not for clusters."
    return Findings(node_columns={"pairs_lost": lost}, assumptions=[limit] if max_hops else [])


def _columns(measures: exact.Importances) -> dict[str, Floats]:
    return {
        "birnbaum": measures.birnbaum,
        "criticality": measures.criticality,
        "risk_achievement_worth": measures.raw,
        "risk_reduction_worth": measures.rrw,
    }


def _rows(columns: dict[str, Floats]) -> list[Importance]:
    cells = (np.where(np.isnan(c), np.array(None), c).tolist() for c in columns.values())
    rows = zip(*cells, strict=True)
    return [cast(Importance, dict(zip(columns, row, strict=True))) for row in rows]


def numbered_part(network: Network, problem: Problem, number: int) -> Part:
    """Return a part by its number: nodes come first, then links, then shocks."""
    first_link, first_shock = problem.size, problem.size + len(problem.links)
    if number < first_link:
        row = problem.node_rows[number]
        return {"node": network.ids[row], "name": network.names[row]}
    if number < first_shock:
        ends = network.ends[problem.link_rows[number - first_link]]
        return {"link": network.ids[ends].tolist(), "name": "–".join(network.names[ends].tolist())}
    name = network.shocks[number - first_shock].name
    return {"shock": name, "name": name}
