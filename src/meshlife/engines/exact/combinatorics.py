"""The reliability polynomial's coefficients and the smallest cut sets, from a diagram."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from meshlife.engines.exact.building import BUDGET, build
from meshlife.engines.exact.circuit import FAILS, ROOT, Module
from meshlife.engines.exact.diagram import Diagram, can_fail, chances
from meshlife.engines.problem import Parts, Problem
from meshlife.model.errors import InputError, LimitError, quoted
from meshlife.model.laws import Law
from meshlife.model.network import SINK

Cuts = tuple[tuple[int, ...], ...]

MOST_CUTS = 20
_LARGEST_DIAGRAM = 25 * BUDGET
_MOST_DIGITS = 4e11  # states x bits of one polynomial: about a minute
_MOST_HELD = 8e9  # and the bits of the widest level


def polynomial(problem: Problem, over: Literal["nodes", "links"] = "nodes") -> list[int]:
    """Return N, where N[k] counts the working states with exactly k of the nodes (or links) up.

    Everything else is up. The nodes are all but the sinks that cannot fail. If each of the n is up
    with chance p, the network works with chance sum(N[k] p^k (1 - p)^(n - k)).
    """
    if over not in {"nodes", "links"}:
        raise InputError(f"cannot count over {quoted(over)}", "Choose 'nodes' or 'links'.")
    if problem.is_replayed:
        raise InputError(
            "--polynomial counts states of independent parts, and --link-up replay has none",
            "Leave one of the two out.",
        )
    counted = np.zeros(can_fail(problem).size, bool)
    if over == "nodes":
        counted[: problem.size] = (problem.roles != SINK) | problem.nodes.can_fail
    else:
        counted[problem.size :][: len(problem.links)] = True
    nodes, links, shocks = map(_perfect, (problem.nodes, problem.links, problem.shocks))
    perfect = replace(problem, nodes=nodes, links=links, shocks=shocks)
    diagram = build(perfect, _LARGEST_DIAGRAM, variable=counted)
    size = int(counted.sum())
    widest = max(module.widest for module in diagram.circuit.modules) if diagram else 0
    if not diagram or diagram.states * size**2 > _MOST_DIGITS or widest * size**2 > _MOST_HELD:
        raise LimitError(
            f"the network is too large to count its working sets of {over}",
            "Count on a smaller network, or assess this one at given probabilities.",
        )
    return _counts(diagram, size)


def _perfect(parts: Parts) -> Parts:
    never = np.full(len(parts), Law("never").record())
    return Parts(np.ones(len(parts)), np.zeros(len(parts)), never, parts.keys)


def _counts(diagram: Diagram, size: int) -> list[int]:
    """Evaluate with weight x for up and 1 for down, at an x so large that its digits are the N."""
    circuit, bits = diagram.circuit, size + 1
    weights = [(1 << bits, 1)] * circuit.parts + [(1, 0)]
    for module in circuit.modules:
        weights.append(_weigh(module, weights))
    # Parts that no working or failing hangs on may be in either state.
    read, pending = 0, [circuit.signals - 1]
    while pending:
        if (signal := pending.pop()) >= circuit.first_output:
            pending += circuit.modules[signal - circuit.first_output].inputs.tolist()
        read += signal < circuit.parts
    total = weights[-1][0] * ((1 << bits) + 1) ** (size - read)
    return [total >> bits * k & (1 << bits) - 1 for k in range(size + 1)]


def _weigh(module: Module, weights: list[tuple[int, int]]) -> tuple[int, int]:
    values = np.array([0, 1], object)
    for level in reversed(range(module.inputs.size)):
        up, down = weights[module.inputs[level]]
        low, high = module.children[module.starts[level] : module.starts[level + 1]].T
        outcomes = values[:ROOT] * (up + down)
        if down == 1 and up.bit_count() == 1:
            values = values[low] + (values << up.bit_length() - 1)[high]
        else:
            values = (values * down)[low] + (values * up)[high]
        values = np.concatenate([outcomes, values])
    return values[ROOT], values[1] - values[ROOT]


def smallest_cuts(problem: Problem, most: int = MOST_CUTS) -> Cuts:
    """Return up to `most` of the smallest sets of parts whose failure alone breaks the requirement.

    Parts are numbered nodes, then links, then shocks, and only those that can fail are listed.
    The result is empty if no failure breaks it, and holds the empty set if it never works.
    """
    diagram = build(problem, _LARGEST_DIAGRAM)
    if diagram is None:
        raise LimitError(
            "the network is too large to list its smallest cuts",
            "List them for a part of the network, or for single nodes that must reach.",
        )
    return cuts_of(problem, diagram, most)


def cuts_of(problem: Problem, diagram: Diagram, most: int) -> Cuts:
    """Return `smallest_cuts` from a diagram. A part that is down from the start is in no cut."""
    from meshlife.engines.exact.passes import NO_CUT, fewest_failures

    circuit = diagram.circuit
    sizes = np.full(circuit.signals, NO_CUT)
    sizes[: circuit.parts] = np.where(can_fail(problem), chances(problem, 0.0)[0][:, 0] > 0, NO_CUT)
    tables = []
    for output, (inputs, starts, children, _) in enumerate(circuit.modules, circuit.first_output):
        tables.append(fewest := np.empty(len(children) + ROOT * starts.size, np.int16))
        fewest_failures(inputs, starts, children, sizes, fewest)
        sizes[output] = fewest[ROOT]
    if sizes[-1] >= NO_CUT:
        return ()
    return tuple(sorted(itertools.islice(_walk(diagram, sizes.tolist(), tables), most)))


def _walk(
    diagram: Diagram, sizes: list[int], tables: list[np.ndarray]
) -> Iterator[tuple[int, ...]]:
    """Yield the cuts along the cheapest paths. A module that goes down on one is walked in turn."""
    modules, first_output = diagram.circuit.modules, diagram.circuit.first_output
    paths: list[tuple[tuple[tuple[int, int, int], ...], tuple[int, ...]]]
    paths = [(((len(modules) - 1, 0, ROOT),), ())]
    while paths:
        walks, cut = paths.pop()
        if not walks:
            yield tuple(sorted(cut))
            continue
        (index, level, state), others = walks[0], walks[1:]
        module, fewest = modules[index], tables[index]
        if state == FAILS or not (
            cost := fewest.item(module.starts.item(level) + ROOT * level + state)
        ):
            paths.append((others, cut))
            continue
        signal, below = (
            module.inputs.item(level),
            module.starts.item(level + 1) + ROOT * (level + 1),
        )
        low, high = module.children[module.starts.item(level) + state - ROOT].tolist()
        if sizes[signal] and fewest.item(below + high) == cost:
            paths.append((((index, level + 1, high), *others), cut))
        if sizes[signal] + fewest.item(below + low) == cost:
            if signal >= first_output:
                others = (*others, (signal - first_output, 0, ROOT))
            elif sizes[signal]:
                cut = (*cut, signal)
            paths.append((((index, level + 1, low), *others), cut))
