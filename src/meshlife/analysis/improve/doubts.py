"""What may make a plan a worse buy than its gain suggests: flattered nodes, prices, rules."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from meshlife.analysis.findings.rules import rule_findings
from meshlife.analysis.improve.moves import NEW_NODES, Catalogue, Move
from meshlife.analysis.improve.request import Limits
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Ints
from meshlife.model.laws import Law
from meshlife.model.network import Network
from meshlife.model.notes import Guess, counted

_MUCH_CHEAPER = 0.5
_ON_MAINS = "have mains power"


def flattered(catalogue: Catalogue, moves: Sequence[Move]) -> Iterator[tuple[Guess, str]]:
    """Yield a guess and a warning for new nodes whose defaults beat the present nodes' values."""
    whole, base = catalogue.whole, catalogue.base
    for kind in NEW_NODES:
        if (row := next((move.node for move in moves if move.kind == kind), None)) is None:
            continue
        peers = np.flatnonzero((base.roles == whole.roles[row]) & (base.node_values("up") > 0))
        if peers.size and (better := _advantage(whole, row, peers)):
            role = "sink" if kind == "sink" else "router"
            flags = "--battery" if better == _ON_MAINS else "--node-life or --node-up"
            remedy = f"{flags}, or a [defaults.router]" if kind == "relay" else "a [defaults.sink]"
            yield (
                Guess("new_nodes", f"new {kind}s {better}"),
                f"New {kind}s {better} here, unlike the present {role}s, so their gain is "
                f"flattered. Give them {remedy} table.",
            )


def broken_rules(network: Network, problem: Problem) -> Iterator[str]:
    """Warn if the network that a plan leads to fails its design rules, which the search ignores."""
    if network.rules is None or not problem.has_sink:
        return
    checks = rule_findings(network, problem, network.rules).sections["rules"]["checks"]
    if failed := [check["rule"] for check in checks if not check["passed"]]:
        yield (
            f"With all these changes the network fails {counted(len(failed), 'design rule')}: "
            f"{'; '.join(failed)}. The search ignores the rules: save the plan with --out, and "
            "assess it."
        )


def _advantage(network: Network, row: int, peers: Ints) -> str | None:
    """Return how a node is perfect where some peers fail, or else better than them all."""
    lives, ups, cells = (network.node_values(key) for key in ("life", "up", "battery"))
    law = Law.from_record(lives[row])
    means = [Law.from_record(record).mean for record in np.unique(lives[peers])]
    if law.name == "never" and ups[row] == 1 and (min(means) < np.inf or ups[peers].min() < 1):
        return "never fail"
    if law.mean > max(means):
        return "never wear out" if law.name == "never" else f"have a life of {law}"
    if ups[row] > ups[peers].max():
        return f"are up {100 * ups[row]:.10g}% of the time"
    if cells[row] is None and all(cell is not None and not cell.mains for cell in cells[peers]):
        return _ON_MAINS
    return None


def cheaper(catalogue: Catalogue, advised: Sequence[Move], limits: Limits) -> Iterator[str]:
    """Warn if a kind of change that costs far less was passed over, with no budget to weigh it."""
    kinds, dearest = {move.kind for move in advised}, max(m.cost or 0.0 for m in advised)
    others = [(m.cost, m.kind) for m in catalogue.moves if m.cost and m.kind not in kinds]
    if others and limits.budget == np.inf and min(others)[0] <= _MUCH_CHEAPER * dearest:
        price, kind = min(others)
        yield (
            f"Prices played no part in the choice: --budget {np.ceil(price):.0f} finds the best "
            f"plan for the price of one {kind}."
        )
