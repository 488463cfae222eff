"""`lifetimes`: the raw life of each run, for a user's own statistics."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.checks import all_notes
from meshlife.analysis.layouts.request import Request
from meshlife.analysis.layouts.sampling import Layouts, layout_work
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.study import INVENTED_LIFE, RequirementLike, Study
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.effort import EffortOptions, effort_from
from meshlife.engines.montecarlo.runner import MOST_RUNS, block_size, run
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, LimitError, check_keys
from meshlife.model.layouts import OF_ONE_LAYOUT
from meshlife.model.network import Network
from meshlife.model.policies import RoutingLike
from meshlife.model.units import format_duration

_USUAL_RUNS = 1000
_CENSORED = "censored"
_INVENTED = (
    f"Nothing says how parts fail, so the nodes got an invented life of {INVENTED_LIFE}. "
    "State your own, as in with_defaults(node={'life': 'weibull(6 years, 1.5)'})."
)
_BLOCK_WORK, _MOST_BLOCK_RUNS = 5 * BLOCK_WORK, 16_384


def lifetimes(
    network: Network,
    *,
    figure: str = "life_s",
    require: RequirementLike | None = None,
    routing: RoutingLike = None,
    layouts: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Floats:
    """Return the seconds until the requirement first fails, in each simulated run.

    These are the lives that `assess` simulates with the same arguments. Run i of two designs has
    the same draws for the parts that they share, so their differences are paired. Unsure inputs
    keep their stated values.

    A life is 0 if the network fails from the start, and infinite if it never fails. With visits or
    solar nodes it ends at the first outage, and a run that meets none is right-censored: it gives
    the time for which it was followed. A `UserWarning` tells of that, of an invented node life,
    and of whatever `assess` would warn of in the input.

    Parameters
    ----------
    network : Network
        From `read`, or built in the program.
    figure : str, default "life_s"
        Or "censored", which is 1 for a censored run and else 0. With rounds, also "first_death_s",
        "half_dead_s", "last_death_s", "messages" and "readings".
    require : Requirement, dict, str or list of str, optional
        What counts as working, in place of the network's own.
    routing : str or callable, optional
        One policy's name, or a Python function.
    layouts : int, optional
        Draw the `[layout]` anew so many times, as `assess` does.
    runs : int, optional
        By default 1,000, and 16,777,216 at most. More runs begin with the same lives. With
        `layouts`, the runs of each: by default 64, or one for rounds.
    seed, threads, executor, progress
        As for `assess`.

    Returns
    -------
    numpy.ndarray
        A float for each run, or layouts x runs. After Ctrl-C it has the first ones, with a warning.

    Raises
    ------
    InputError
        If an argument is wrong, or the links were measured over a trace and so tell of no life.
    LimitError
        If there are too many runs.

    Examples
    --------
    >>> pair = meshlife.Network.from_links([("gw", "a")], sinks=["gw"])
    >>> meshlife.lifetimes(pair.with_nodes(["a"], life="fixed(60 s)"), runs=3)
    array([60., 60., 60.])
    """
    study = Study.of(network, require=require, routing=routing)
    _check(study, network)
    simulator = study.simulator
    options = EffortOptions(
        runs=runs, seed=seed, threads=threads, executor=executor, progress=progress
    )
    job: _Runs | _RunsByLayout
    if layouts is None:
        options["runs"] = _USUAL_RUNS if runs is None else runs
        effort = effort_from(**options)
        job = _Runs(simulator, figure, effort.seed, simulator.followed)
    else:
        request = Request.of(layouts, [study], "auto", **options)
        effort = replace(request.effort, runs=request.count)
        drawn = Layouts.of(simulator, request.count, effort.seed)
        job = _RunsByLayout(drawn, figure, request.runs, layout_work(simulator, request.runs))
    if effort.runs and effort.runs > MOST_RUNS:
        raise LimitError(
            f"{effort.runs:,} runs are more than {MOST_RUNS:,}", "Ask again with another seed."
        )
    done = run(job, simulator.on_threads(effort))
    values, given_up = np.concatenate(done.tally, axis=1)

    said = [*caveats.of_input(simulator, all_notes(simulator.network))]
    if layouts is not None:
        said = [text for text in said if text not in OF_ONE_LAYOUT]
    if study.invented_life:
        said.append(_INVENTED)
    if (censored := np.isfinite(given_up)).any() and figure != _CENSORED:
        said.append(
            f"{censored.sum():,} of {censored.size:,} runs are censored: they were given up after "
            f"{format_duration(given_up.min())} or more without an outage, so the mean is too "
            f"low. figure={_CENSORED!r} tells which."
        )
    if done.interrupted:
        said.append(f"Interrupted after {done.runs:,} of {effort.runs:,}.")
    for text in said:
        warnings.warn(text, stacklevel=2)
    return values


def _check(study: Study, given: Network) -> None:
    if study.stated.requirements != given.requirements:
        raise InputError(
            "lives are those of the main requirement, and this one has a name",
            "Leave the name out, as in require='class=A reach=all'.",
            place="require",
        )
    if study.simulator.is_instant_only:
        raise InputError(
            "links that were measured over a trace say nothing of how long anything lasts",
            "Read it with link_up='replay' and a node_life, or ask assess whether it works.",
            study.stated.origin.path,
        )
    if len(study.simulator.policies) > 1:
        raise InputError(
            "lives are those of one policy",
            "Ask once for each. With the same seed, their runs are paired.",
            place="routing",
        )


def _rows(figures: Mapping[str, Floats], figure: str, followed: float) -> Floats:
    """Return one figure of each run, above the time at which the run was given up, or infinity."""
    given_up = np.where(figures["life_s"] >= followed, followed, np.inf)
    figures = {**figures, _CENSORED: np.isfinite(given_up).astype(float)}
    check_keys([figure], figures, "figure")
    return np.array([figures[figure], given_up])


@dataclass(frozen=True, eq=False)
class _Runs:
    """The job of listing the `_rows` of one network."""

    simulator: Simulator
    figure: str
    seed: int
    followed: float

    @property
    def run_work(self) -> float:
        return self.simulator.life_work

    @property
    def block_runs(self) -> int:
        least = 1 if self.simulator.simulates_routes else GROUP  # the others fill 64 lanes at once
        return block_size(_BLOCK_WORK / self.run_work, least, _MOST_BLOCK_RUNS)

    def tally(self, first: int, runs: int) -> list[Floats]:
        return [_rows(self.simulator.per_run(runs, self.seed, first), self.figure, self.followed)]


@dataclass(frozen=True, eq=False)
class _RunsByLayout:
    """The same job, where a replication is one layout with all its `runs`."""

    layouts: Layouts
    figure: str
    runs: int
    run_work: float
    block_runs: int = 1

    def tally(self, first: int, runs: int) -> list[Floats]:
        return [self._of_layout(number)[:, None] for number in range(first, first + runs)]

    def _of_layout(self, number: int) -> Floats:
        simulator = self.layouts.simulator(number)
        figures = simulator.per_run(self.runs, self.layouts.seed(number))
        return _rows(figures, self.figure, simulator.followed)
