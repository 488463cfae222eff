"""A user's own scheme, in Python and compiled."""

import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest

import meshlife
from meshlife import InputError
from tests.engines.rounds.plain import engine, field


def leach(state):
    has_led, left = state.memory[0], 20 - state.number % 20
    if left == 20:
        has_led[:] = 0
    heads = np.flatnonzero(state.alive & (has_led == 0) & (state.draws < 1 / left))
    has_led[heads] = 1
    if heads.size == 0:
        return state.sink.copy()
    parents = heads[state.distances[heads].argmin(axis=0)]
    for head in heads:
        parents[head] = state.sink[head]
    return parents


@numba.njit
def compiled_leach(state):
    has_led, left, parents = state.memory[0], 20 - state.number % 20, state.sink.copy()
    heads = []
    for v in range(parents.size):
        if state.alive[v] and not has_led[v] and state.draws[v] < 1 / left:
            heads.append(v)
        has_led[v] = (has_led[v] or v in heads) and left > 1
    for v in range(parents.size):
        nearest = np.inf
        for head in heads:
            if v not in heads and state.distances[v, head] < nearest:
                parents[v], nearest = head, state.distances[v, head]
    return parents


@pytest.mark.parametrize("scheme", [leach, compiled_leach])
def test_leach_as_a_scheme_is_leach_draw_for_draw(scheme):
    ours, theirs = (engine(field(), one).lives(4, 1, 3) for one in ("leach", scheme))
    assert all(map(np.array_equal, ours, theirs))


def test_a_scheme_may_relay_without_fusing():
    def through_the_first(state):
        state.fuses[1] = state.number % 2
        return [-1, 0, 1] if state.alive[1] else [0, 0, 0]

    found = engine(field(size=2, battery="1 J"), through_the_first).lives(0, 0, 1)
    spent = -np.diff(found.energy_left[0, :3])
    send = 2000 * (50e-9 + 100e-12 * (field(size=2).positions[1] ** 2).sum())
    assert spent[0] - spent[1] == pytest.approx(send - 2 * 2000 * 5e-9)


def test_a_silent_node_pays_nothing_and_is_given_up_in_the_end():
    def every_other_round(state):
        return np.array([-1, 0 if state.number % 2 else -1, -1])

    network = field(size=2)
    [direct], [found] = (
        engine(network, s).lives(0, 0, 1).lost for s in ("direct", every_other_round)
    )
    assert found[1:].tolist() == [2 * direct[1]] * 2


def test_its_random_stream_is_keyed_by_the_seed_and_the_life():
    def at_random(state):
        return np.where(state.rng.random(state.alive.size) < 0.5, state.sink, -1)

    def lost(seed, first, runs):
        return engine(field(size=5), at_random).lives(seed, first, runs).lost.tolist()

    assert lost(0, 0, 2)[1:] == lost(0, 1, 1) != lost(1, 1, 1)
    assert lost(0, 0, 1) != lost(0, 1, 1)


def test_each_life_is_played_once():
    starts = []

    def direct(state):
        starts.extend([1] if state.number == 0 else [])
        return state.sink

    meshlife.assess(field(size=3), routing=direct, runs=4)
    assert len(starts) == 4


def test_the_state_cannot_be_changed():
    def cheat(state):
        state.energy[:] = 1

    with pytest.raises(ValueError, match="read-only"):
        meshlife.assess(field(), routing=cheat)


@pytest.mark.parametrize(
    ("plan", "node"),
    [
        ([0, 0, 4, 0], "'2'"),
        ([0, 0, 0, -2], "'3'"),
        ([0, 0, 2, 0], "'2'"),
        ([0, 2, 3, 2], "'2'"),
        ([0, 0, 0], ""),
        ([0.0, 0.0, 0.0, 0.0], ""),
        ({1: 0}, ""),
        (None, ""),
    ],
)
def test_a_wrong_plan_is_refused_with_its_node_and_round(plan, node):
    def scheme(state):
        return plan if state.number == 6 else state.sink

    with pytest.raises(InputError) as raised:
        meshlife.assess(field(size=3), routing=scheme)
    assert "state.number 6" in raised.value.place and node in raised.value.cause


def test_sending_to_a_dead_node_is_refused():
    network = field(size=2).with_nodes(["1"], life="fixed(3.5 s)")
    with pytest.raises(InputError) as raised:
        meshlife.assess(network, routing=lambda state: [-1, 0, 1])
    assert "round 4" in raised.value.place and "'2'" in raised.value.cause


def test_a_compiled_scheme_that_returns_no_plan_is_refused():
    with pytest.raises(InputError):
        meshlife.assess(field(size=2), routing=numba.njit(lambda state: state.energy[0]))


def test_an_error_in_a_scheme_is_its_own_and_tells_the_round():
    with pytest.raises(ZeroDivisionError) as raised:
        meshlife.assess(field(size=2), routing=lambda s: s.sink * int(1 / (3 - s.number)))
    assert "state.number 3" in raised.value.__notes__[0]


class Counting:
    """Sends directly, as long as it is shown the rounds of one life after another."""

    expected = 0

    def __call__(self, state):
        assert state.number in {0, self.expected}
        self.expected = state.number + 1
        time.sleep(0)  # lets another thread in
        return state.sink


def test_an_object_keeps_its_state_though_an_executor_has_threads():
    network = field(size=3)
    with ThreadPoolExecutor(4) as pool:
        found = meshlife.assess(network, routing=Counting(), runs=256, executor=pool)
    assert found.last_death_s.value == meshlife.assess(network, routing="direct").last_death_s.value


def test_a_scheme_that_cannot_be_sent_to_processes_is_refused():
    with ProcessPoolExecutor(1) as pool, pytest.raises(InputError):
        meshlife.assess(field(size=2), routing=lambda state: state.sink, executor=pool)


def test_ctrl_c_keeps_the_lives_that_were_finished():
    def interrupt(done, planned):
        raise KeyboardInterrupt

    found = meshlife.assess(field(size=3), routing=leach, runs=1000, progress=interrupt)
    runs = found.provenance["runs"]
    assert runs < 1000 and found.warnings
    expected = meshlife.assess(field(size=3), routing="leach", runs=runs)
    assert found.last_death_s.value == expected.last_death_s.value
