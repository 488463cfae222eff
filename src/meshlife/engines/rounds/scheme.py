"""A user's own scheme: a function from the state of a round to who sends to whom."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.errors import TypingError

from meshlife.engines.kernels.jit import inner, outer
from meshlife.engines.montecarlo.draws import uniform
from meshlife.engines.rounds.billing import close_round, of_this_round, open_round
from meshlife.engines.rounds.records import (
    GOING,
    NO_SUCH_NODE,
    SILENT,
    TO_DEAD_NODE,
    WRONG_LENGTH,
    Record,
)
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.errors import InputError, quoted
from meshlife.model.policies import PolicyFunction

MEMORY_ROWS = 8
_ONE_LIFE = threading.RLock()  # a scheme may keep state, and an executor may have several threads
WHAT_TO_RETURN = (
    "Return an array of integers with an entry for each node, sinks included: the row that it "
    "sends to, or -1 for none."
)


class Round(NamedTuple):
    """What a scheme knows at the start of a round. Arrays have a row for each node, sinks too.

    Only `fuses` and `memory` can be written to.
    """

    number: int  # from 0
    alive: Bools  # never a sink
    energy: Floats  # joules
    initial_energy: Floats
    is_sink: Bools
    sink: Ints  # the row of the nearest sink that works
    sink_distance: Floats  # metres
    positions: Floats  # nodes x 3, in metres
    distances: Floats  # nodes x nodes
    draws: Floats  # uniform, keyed by the seed, the life, the round and the node's id
    rng: np.random.Generator  # keyed by the seed and the life
    fuses: Bools  # all true as a round starts. A node that does not fuse relays each message
    memory: Floats  # MEMORY_ROWS x nodes: zeros as a life starts, and then the scheme's own


@inner
def _prepare(nodes: Array, life: Record) -> None:
    source = of_this_round(life, life["elections"])
    for node in nodes:
        node.draw, node.fuses = uniform(source, node.key), True


@outer
def _start(nodes: Array, points: Floats, lives: Array, energy_left: Floats) -> int:
    _prepare(nodes, lives[0])
    return open_round(nodes, points, lives[0], energy_left)


@outer
def _advance(nodes: Array, points: Floats, lives: Array, energy_left: Floats, plan: Ints) -> int:
    """Check a plan, bill it, and open the next round. The entries of the dead are not read."""
    life = lives[0]
    if plan.size != nodes.size:
        return WRONG_LENGTH
    for v in range(nodes.size):
        parent = nodes[v].parent = plan[v]
        if nodes[v].alive and parent != SILENT:
            life["culprit"] = v
            if not 0 <= parent < nodes.size:
                return NO_SUCH_NODE
            if not (nodes[parent].alive or nodes[parent].works_as_sink):
                return TO_DEAD_NODE
    status = close_round(nodes, points, life)
    if status != GOING:
        return status
    _prepare(nodes, life)
    return open_round(nodes, points, life, energy_left)


def _follow(scheme: Callable[[Round], Ints], known: Any, arrays: Any) -> int:
    """Play a life. This runs as Python or compiled, as the scheme does."""
    nodes, points, lives, energy_left = arrays
    number, status = 0, _start(nodes, points, lives, energy_left)
    while status == GOING:
        status = _advance(nodes, points, lives, energy_left, scheme(Round(number, *known)))
        number += 1
    return status


@functools.cache
def _compiled_follow() -> Callable[..., int]:
    return numba.njit(_follow)


def follow(
    scheme: PolicyFunction,
    arrays: tuple[Array, Floats, Array, Floats],
    distances: Floats,
    rng: np.random.Generator,
) -> int:
    """Play a life under a scheme, on the `arrays` of `open_round`. Return how it ended."""
    nodes, points, _, _ = arrays
    start = Round(
        number=0,
        alive=_read_only(nodes["alive"]),
        energy=_read_only(nodes["energy"]),
        initial_energy=_read_only(nodes["energy"].copy()),
        is_sink=_read_only(nodes["is_sink"]),
        sink=_read_only(nodes["sink"]),
        sink_distance=_read_only(nodes["sink_distance"]),
        positions=_read_only(points.T),
        distances=_read_only(distances),
        draws=_read_only(nodes["draw"]),
        rng=rng,
        fuses=nodes["fuses"],
        memory=np.zeros((MEMORY_ROWS, nodes.size)),
    )
    known = start[1:]
    if not numba.extending.is_jitted(scheme):
        with _ONE_LIFE:
            return _follow(functools.partial(_plan_of, scheme), known, arrays)
    try:
        return _compiled_follow()(scheme, known, arrays)
    except TypingError as error:
        raise InputError(
            f"Numba cannot compile the scheme {quoted(scheme.__name__)}, or what it returns",
            "The state's arrays are read-only, but for fuses and memory: write to a copy. "
            f"{WHAT_TO_RETURN} Try it as plain Python first: {scheme.__name__}.py_func.",
        ) from error


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _plan_of(scheme: PolicyFunction, state: Round) -> Ints:
    try:
        returned = scheme(state)
    except Exception as error:
        error.add_note(f"The scheme raised this at state.number {state.number}.")
        raise
    try:
        plan = np.asarray(returned)
    except ValueError:  # lists of unequal lengths
        plan = np.asarray(None)
    if plan.ndim != 1 or plan.dtype.kind not in "iu":
        what = type(returned).__name__ if plan.ndim == 0 else f"{plan.dtype} of shape {plan.shape}"
        raise InputError(
            f"the scheme returned {what}", WHAT_TO_RETURN, place=f"state.number {state.number}"
        )
    return plan.astype(np.int64, order="C")  # a copy, so that one compiled kernel takes them all
