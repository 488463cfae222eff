"""`lifetimes`: the raw life of each run, for a user's own statistics."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.checks import all_notes
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.study import INVENTED_LIFE, RequirementLike, Study
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.effort import effort_from
from meshlife.engines.montecarlo.runner import MOST_RUNS, run
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, LimitError, check_keys
from meshlife.model.network import Network
from meshlife.model.policies import RoutingLike
from meshlife.model.units import format_duration

_LIFE, _CENSORED = "life_s", "censored"
_INVENTED = (
    f"Nothing says how parts fail, so the nodes got an invented life of {INVENTED_LIFE}. "
    "State your own, as in with_defaults(node={'life': 'weibull(6 years, 1.5)'})."
)
_BLOCK_WORK, _BLOCK_RUNS = 1e8, (GROUP, 16_384)


def lifetimes(
    network: Network,
    *,
    figure: str = "life_s",
    require: RequirementLike | None = None,
    routing: RoutingLike = None,
    runs: int = 1000,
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
    runs : int, default 1000
        From 2 to 16,777,216. More runs begin with the same lives.
    seed, threads, executor, progress
        As for `assess`.

    Returns
    -------
    numpy.ndarray
        A float for each run. After Ctrl-C it has the first runs alone, with a warning.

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
    effort = effort_from(
        runs=runs, seed=seed, threads=threads, executor=executor, progress=progress
    )
    if effort.runs is None:
        raise InputError("runs is None", "Give a number, such as runs=1000.")
    if effort.runs > MOST_RUNS:
        raise LimitError(
            f"{effort.runs:,} runs are more than {MOST_RUNS:,}", "Ask again with another seed."
        )
    study = Study.of(network, require=require, routing=routing)
    simulator = study.simulator
    _check(study, network)
    followed = simulator.followed
    done = run(_Figures(simulator, effort.seed, figure, followed), simulator.on_threads(effort))
    values, censored = np.concatenate(done.tally, axis=1)
    said = [*caveats.of_input(simulator, all_notes(simulator.network))]
    if study.invented_life:
        said.append(_INVENTED)
    if censored.any() and figure != _CENSORED:
        said.append(
            f"{np.count_nonzero(censored):,} of {done.runs:,} runs are censored: they had not "
            f"failed after {format_duration(followed)}, and end there. So the mean is too low. "
            f"figure={_CENSORED!r} tells which."
        )
    if done.interrupted:
        said.append(f"Interrupted after {done.runs:,} of {effort.runs:,} runs.")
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


@dataclass(frozen=True, eq=False)
class _Figures:
    """The job of listing one figure of each replication, above whether its life is censored."""

    simulator: Simulator
    seed: int
    figure: str
    followed: float

    @property
    def run_work(self) -> float:
        return self.simulator.sketch_work

    @property
    def block_runs(self) -> int:
        return 1 << int(np.clip(_BLOCK_WORK / self.run_work, *_BLOCK_RUNS)).bit_length() - 1

    def tally(self, first: int, runs: int) -> list[Floats]:
        figures = self.simulator.per_run(runs, self.seed, first)
        censored = np.isfinite(figures[_LIFE]) & (figures[_LIFE] >= self.followed)
        figures = {**figures, _CENSORED: censored.astype(float)}
        check_keys([self.figure], figures, "figure")
        return [np.array([figures[self.figure], figures[_CENSORED]])]
