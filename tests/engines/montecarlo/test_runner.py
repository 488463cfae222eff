import dataclasses
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from meshlife.engines.montecarlo import workers as worker_module
from meshlife.engines.montecarlo.budget import LONG_WORK, MOST_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.montecarlo.tally import Moments, TimeHistogram
from meshlife.engines.montecarlo.workers import Workers
from meshlife.engines.problem import Problem
from meshlife.engines.sampling import sample, sample_loss
from meshlife.model.errors import InputError
from meshlife.model.network import Network


@dataclasses.dataclass
class Counting:
    block_runs: int = 50
    run_work: float = 1.0

    def tally(self, first, runs):
        return np.array([runs, sum(range(first, first + runs))])


@pytest.mark.parametrize("runs", [1, 50, 51, 12_345])
def test_each_replication_runs_once(runs):
    done = run(Counting(), Effort(runs))
    assert [done.runs, *done.tally] == [runs, runs, runs * (runs - 1) // 2]


def test_precision_is_asked_at_doublings_up_to_the_cap():
    asked = []
    done = run(Counting(run_work=MOST_WORK / 1020), Effort(), lambda sums: asked.append(sums[0]))
    assert (asked, done.runs, done.converged) == ([200, 400, 800, 1000], 1000, False)
    assert run(Counting(), Effort(), lambda sums: sums[0] > 500).runs == 800


def test_long_work_is_announced_once_the_steps_add_up_and_again_if_it_grows(caplog):
    caplog.set_level("INFO", "meshlife")
    effort, told = Effort(100), []
    for share in (0.6, 0.6, 0.6, 10):
        run(Counting(run_work=share * LONG_WORK / 100), dataclasses.replace(effort, seed=1))
        told.append([record.work / LONG_WORK for record in caplog.records])
        caplog.clear()
    assert told == [[], [pytest.approx(1.2)], [], [pytest.approx(11.8)]]


def test_ctrl_c_gives_the_sums_so_far():
    def progress(done, planned):
        assert planned == 10**9
        if done >= 300:
            raise KeyboardInterrupt

    done = run(Counting(), Effort(10**9, progress=progress))
    assert (done.interrupted, done.runs, done.tally[0]) == (True, 300, 300)


@pytest.mark.parametrize(
    "given",
    [
        {"runs": 0},
        {"runs": 1.5},
        {"seed": -1},
        {"threads": 0},
        {"precision": np.nan},
        {"executor": "local"},
    ],
)
def test_a_bad_effort_is_refused(given):
    with pytest.raises(InputError):
        Effort(**given)


def test_the_same_bits_on_any_threads_or_processes():
    links = [(v, w) for v in range(150) for w in (v + 1, v + 3)]
    network = Network.from_links(links, sinks=[75], up=0.9).with_requirement("at_least=50%")
    problem = Problem.of(network.with_defaults(node={"life": "weibull(1 s, 2)"}))

    def bits(**where):
        effort = Effort(40_001, seed=9, **where)
        found = sample(problem, [0.1, 0.3], effort), sample_loss(problem, 0.3, effort)
        with np.printoptions(floatmode="unique", threshold=10**6):
            return repr(found)

    alone = bits(threads=1)
    assert bits(threads=2) == alone
    with ThreadPoolExecutor(3) as pool:
        assert bits(executor=pool) == alone
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert bits(executor=pool) == alone


class TakingTurns:
    """An executor of three workers with a memory each, which does not tell how many it has."""

    def __init__(self, monkeypatch):
        self.monkeypatch, self.memories, self.sizes = monkeypatch, [{}, {}, {}], []

    def submit(self, function, *args):
        self.monkeypatch.setattr(worker_module, "_RECEIVED", self.memories[len(self.sizes) % 3])
        self.sizes.append(len(pickle.dumps(args)))
        future = Future()
        future.set_result(function(*args))
        return future


def test_the_work_is_sent_to_each_worker_not_with_each_item(monkeypatch):
    executor, large = TakingTurns(monkeypatch), list(range(10_000))
    with Workers(large.index, threads=2, executor=executor) as workers:
        assert list(workers.map(range(200))) == large[:200]
    assert sum(size > 10_000 for size in executor.sizes) < 10


def test_tallies_add_up_to_the_tally_of_the_whole():
    times = np.r_[0.0, np.inf, np.random.default_rng(0).weibull(0.5, 999)]
    whole, summed = (
        TimeHistogram.of(times),
        TimeHistogram.of(times[:2])
        + TimeHistogram.of(times[2:500])
        + TimeHistogram.of(times[500:]),
    )
    assert summed.quantile(0.5) == whole.quantile(0.5)
    assert whole.quantile(0.5).value == pytest.approx(np.median(times), rel=1e-3)
    parts = Moments.of(1e9 + times[2:300]) + Moments.of(1e9 + times[300:])
    assert parts.estimates().stderr[0] == pytest.approx(times[2:].std(ddof=1) / 999**0.5)


def test_the_runner_needs_no_numba_and_weibull_lives_no_special_functions():
    code = """if True:
        import sys, meshlife.engines.montecarlo.runner, meshlife.engines.montecarlo.tally
        assert "numba" not in sys.modules
        from meshlife.engines import problem, sampling
        from meshlife.engines.montecarlo.effort import Effort
        from meshlife.model.network import Network
        network = Network.from_links(["ga"], sinks="g", life="weibull(1 s, 2)")
        sampling.sample(problem.Problem.of(network), [0], Effort(64))
        assert not {"scipy.special", "scipy.sparse", "scipy.stats"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", code], check=True)
