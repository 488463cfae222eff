"""What only a large diagram meets (threads, spans, progress and stops), at small sizes."""

import logging
import threading
import tracemalloc

import numpy as np
import pytest
from engines.exact.exact_cases import crowded_problem, grid_links, terminal_problem

from meshlife.engines import exact
from meshlife.engines.exact import building, frontier, layout, passes, pipeline, streaming, watch
from meshlife.engines.exact.diagram import can_fail
from meshlife.engines.montecarlo import effort as efforts
from meshlife.engines.montecarlo.effort import Effort


def grid(side, node_up=1.0):
    return terminal_problem(grid_links(side, side), [0, side**2 - 1], 0.9, node_up, seed=0)


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(frontier, "_WIDE", 20)
    monkeypatch.setattr(frontier, "_WIDE_CHUNK", 100)


@pytest.fixture
def early_reports(monkeypatch):
    monkeypatch.setattr(watch, "SIDE_WORK", 0)
    monkeypatch.setattr(watch, "BLOCK_WORK", 0)


def test_threads_give_the_same_diagram_and_the_same_bits(small_chunks):
    rng = np.random.default_rng(1)
    for problem in [grid(7), grid(5, 0.9), *(crowded_problem(rng) for _ in range(40))]:
        variable, chances = can_fail(problem), exact.chances(problem, [0, 0])
        plan, found = building.make_plan(problem, variable, exact.BUDGET), []
        for threads in (1, 2, 3):
            watching = watch.Watch(Effort(threads=threads))
            diagram = building.assemble(plan, variable, exact.BUDGET, watching)
            fails = streaming.stream(plan, *chances, 1e9, watching).fails.value
            assert fails == pytest.approx(diagram.evaluate(*chances)[1], rel=1e-12)
            found.append(
                [fails.tobytes(), *(m.children.tobytes() for m in diagram.circuit.modules)]
            )
        assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sweep_uses_the_threads_that_it_is_given(small_chunks, monkeypatch, threads):
    before, running, find = set(threading.enumerate()), [], frontier.find

    def counting(*arguments):
        running.append(len(set(threading.enumerate()) - before))
        return find(*arguments)

    monkeypatch.setattr(frontier, "find", counting)
    exact.solve(grid(6), [0], insist=True, effort=Effort(threads=threads))
    assert max(running) == threads - 1


def test_a_level_gets_no_more_tools_than_it_has_memory_for(monkeypatch):
    monkeypatch.setattr(frontier, "_WIDE", 400)
    monkeypatch.setattr(frontier, "_WIDE_CHUNK", 100)
    widths, shares = [], []

    def in_order(prepare, commit, items, tools, threads):
        widths.append(items.stop)
        if threads > 1:
            shares.append(len(tools) * items.step / max(widths))
        pipeline.in_order(prepare, commit, items, tools, threads)

    monkeypatch.setattr(frontier, "in_order", in_order)
    exact.solve(grid(8), [0], insist=True, effort=Effort(threads=8))
    assert 0 < max(shares) <= 0.5


def test_a_diagram_holds_no_more_memory_than_its_states(monkeypatch):
    expected = exact.build(grid(6))
    monkeypatch.setattr(frontier, "_SMALL_DIAGRAM", 100)
    tracemalloc.start()
    diagram = exact.build(grid(6))
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 1e6 < 8 * exact.BUDGET < peak
    for module, same in zip(diagram.circuit.modules, expected.circuit.modules, strict=True):
        np.testing.assert_array_equal(module.children, same.children)


def test_keys_of_many_words_give_the_same_diagram(small_chunks, monkeypatch):
    def a_field_to_a_half(*arguments):
        fields = layout.lay_out(*arguments).fields
        fields[:, layout.HALF], fields[:, layout.SHIFT] = range(len(fields)), 0
        return layout.StateLayout(fields, (len(fields) + 1) // 2)

    rng = np.random.default_rng(3)
    for problem in [grid(6), grid(5, 0.9), *(crowded_problem(rng) for _ in range(20))]:
        variable, chances = can_fail(problem), exact.chances(problem, 0)
        plan = building.make_plan(problem, variable, exact.BUDGET)
        packed = building.assemble(plan, variable, exact.BUDGET)
        with monkeypatch.context() as patch:
            patch.setattr(frontier, "lay_out", a_field_to_a_half)
            spread = building.assemble(plan, variable, exact.BUDGET, watch.Watch(Effort(threads=2)))
        assert spread.states == packed.states
        np.testing.assert_allclose(spread.evaluate(*chances), packed.evaluate(*chances), rtol=1e-12)


@pytest.mark.parametrize("step", ["prepare", "commit"])
def test_an_error_on_any_thread_ends_the_pipeline(step):
    committed = []

    def prepare(_, item):
        if (step, item) == ("prepare", 30):
            raise MemoryError

    def commit(_, item, __):
        if (step, item) == ("commit", 30):
            raise MemoryError
        committed.append(item)

    with pytest.raises(MemoryError):
        pipeline.in_order(prepare, commit, range(100), [None] * 6, 3)
    assert committed == list(range(len(committed)))
    assert 24 <= len(committed) <= 30


def test_passes_in_spans_give_the_same_figures(monkeypatch):
    problem = grid(6, 0.95)
    diagram = exact.build(problem)
    up = np.random.default_rng(2).uniform(0.5, 1, (can_fail(problem).size, 11))

    def figures():
        importances = diagram.importances(up[:, 0], 1 - up[:, 0])
        single = diagram.evaluate(up[:, 0], 1 - up[:, 0])
        return np.hstack([*diagram.evaluate(up, 1 - up), *single, importances.raw, importances.rrw])

    monkeypatch.setattr(passes, "_CACHED_STATES", diagram.states)
    whole = figures()
    monkeypatch.setattr(passes, "_CACHED_STATES", 100)
    monkeypatch.setattr(passes, "_CALL_STATES", 1000)
    np.testing.assert_array_equal(figures(), whole)
    assert diagram.works(up, 1 - up) == pytest.approx(whole[:11], rel=1e-13)


def test_a_long_sweep_is_announced_and_tells_its_progress(early_reports, monkeypatch, caplog):
    monkeypatch.setattr(efforts, "LONG_WORK", 1e5)
    seen = []
    effort = Effort(progress=lambda *told: seen.append(told))
    with caplog.at_level(logging.INFO, "meshlife"):
        solved = exact.solve(grid(8), [0], insist=True, effort=effort)
    assert seen == [(level, len(seen)) for level in range(len(seen))]
    assert len(seen) > 100
    assert any(hasattr(record, "work") for record in caplog.records)
    assert 1 / 3 < effort.outlook.work / (solved.states * watch.STATE_WORK) < 3


def test_a_stop_ends_a_sweep_at_the_next_level(early_reports):
    seen = []

    def progress(done, _):
        seen.append(done)
        if done == 20:
            effort.stop.set()

    effort = Effort(progress=progress)
    with pytest.raises(KeyboardInterrupt):
        exact.solve(grid(8), [0], insist=True, effort=effort)
    assert seen[-1] == 20


def test_a_diagram_that_cannot_be_kept_is_given_up_early(early_reports):
    problem, reached = grid(9), []
    plan = building.make_plan(problem, can_fail(problem), exact.BUDGET)
    watching = watch.Watch(Effort(progress=lambda done, _: reached.append(done)))
    assert building.assemble(plan, can_fail(problem), 100_000, watching) is None
    late = reached[-1]
    assert building.assemble(plan, can_fail(problem), 100_000, watching, wary=True) is None
    assert 0 < reached[-1] < late - 10


def test_a_wrong_guess_does_not_cost_the_importances(early_reports, monkeypatch):
    problem = grid(6)
    expected = exact.solve(problem, [0], insist=True, importance_time=0).importances
    monkeypatch.setattr(watch, "_states_ahead", lambda *_: 1e18)
    found = exact.solve(problem, [0], insist=True, importance_time=0).importances
    np.testing.assert_array_equal(found.birnbaum, expected.birnbaum)


def test_a_grid_needs_little_more_than_one_look_up_for_each_state(monkeypatch):
    look_ups, find = [], frontier.find

    def counting(given, states, *others):
        look_ups.append(len(states))
        return find(given, states, *others)

    monkeypatch.setattr(frontier, "find", counting)
    states = exact.solve(grid(9), [0], insist=True).states
    assert states <= sum(look_ups) < 1.25 * states  # 1.5 if no vertex took over a slot
