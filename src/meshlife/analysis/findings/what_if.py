"""A network with some nodes down, or after a shock, beside the whole one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.baseline import baseline
from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.summary import some_nodes
from meshlife.analysis.paired import evaluate_beside, side_by_side
from meshlife.analysis.paired_delivery import delivery_of
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.structure import on_long_shots, structure
from meshlife.model.arrays import Ints
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.estimate import Estimate
from meshlife.model.network import Network
from meshlife.model.notes import listed
from meshlife.results.designs import DesignDelivery
from meshlife.results.sections import WhatIf


@dataclass(frozen=True)
class Damage:
    """The network after it, and a phrase for it, such as "without yard-01"."""

    network: Network
    phrase: str

    @classmethod
    def of(
        cls, whole: Simulator, without: Iterable[str] | None, shocks: Iterable[str] | None
    ) -> Damage | None:
        """Take these nodes down and let these shocks strike. Return None if there are neither."""
        network = whole.network
        with located(file=network.origin.path, place="--without"):
            rows = network.rows(() if without is None else without)
        struck = [shocks] if isinstance(shocks, str) and shocks else list(shocks or ())
        with located(file=network.origin.path, place="--shock"):
            if struck and not network.shocks:
                raise InputError(
                    "the network has no shocks", "Add a [[shocks]] table to its scenario."
                )
            check_keys(struck, [shock.name for shock in network.shocks], "shock")
        if not (rows.size or struck):
            return None
        network, phrases = baseline(whole), []
        if rows.size:
            network = network.with_nodes(network.ids[rows].tolist(), up=0)
            phrases.append(f"without {_called(network.names[rows].tolist())}")
        if struck:
            after = (replace(s, up=0.0) if s.name in struck else s for s in network.shocks)
            network = replace(network, shocks=tuple(after))
            phrases.append(f"after {listed(struck)}")
        return cls(network, " and ".join(phrases))

    def notice(self) -> Findings:
        """Return the sentence that says which network the figures are for."""
        said = f"All figures are for the network {self.phrase}, under the same requirement."
        return Findings(assumptions=[said])

    def findings(
        self,
        whole: Simulator,
        damaged: Simulator,
        found: Evaluation,
        arriving: tuple[Estimate, ...],
        times: tuple[float, ...],
        effort: Effort,
        method: Method,
    ) -> Findings:
        """Return the section `what_if`.

        `found` has the figures of the damaged network, and `arriving` its delivery, if any.
        """
        before = evaluate_beside(found, whole, times, effort, method)
        names = ["as it is", self.phrase]
        delivered = []
        if arriving:
            delivered = [delivery_of(whole, times, effort), DesignDelivery(share=arriving)]
        designs = side_by_side(names, [whole, damaged], [before, found], times, effort, delivered)
        newly = some_nodes(damaged.network, np.setdiff1d(_cut_off(damaged), _cut_off(whole)))
        section = WhatIf(times_s=times, ages=whole.ages, designs=designs, newly_cut_off=newly)
        rows = np.setdiff1d(_on_long_shots(damaged), _on_long_shots(whole))
        if rows.size:
            section["on_unlikely_paths"] = some_nodes(damaged.network, rows)
        return Findings(sections={"what_if": section})


def _on_long_shots(simulator: Simulator) -> Ints:
    problem = simulator.problem
    return problem.node_rows[problem.senses & on_long_shots(problem)]


def _cut_off(simulator: Simulator) -> Ints:
    """Return the rows of the working, sensing nodes that have no path while all else works."""
    problem = simulator.problem
    layout = structure(problem)
    return problem.node_rows[problem.senses & layout.usable & ~layout.reaches]


def _called(names: list[str]) -> str:
    """Return the names as a phrase. Bare numbers need the noun."""
    if not names[0].isdigit():
        return listed(names)
    return f"{'nodes' if len(names) > 1 else 'node'} {listed(names)}"
