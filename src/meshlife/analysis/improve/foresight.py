"""The work that will follow a search, judged beforehand from the unchanged network."""

from __future__ import annotations

from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.stepwise import usual_runs
from meshlife.analysis.improve.work import (
    FEWEST_RUNS,
    assessment_work,
    needed_runs,
    ranges_work,
    sample_work,
    stage_work,
)
from meshlife.analysis.plausible.exploring import LEAST_WORK, TIMES_A_PLAIN_RUN
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.budget import most_side_work, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import LEAST_RUNS
from meshlife.model.unsure.ensemble import unsure_inputs

_PILOT_RUNS = 16
_DOUBLING = 1.5  # a sample is doubled until it is precise, and so overshoots


def review_work(study: Study, scorer: Scorer, effort: Effort, changes: int) -> float:
    """Return about the work of the fresh assessment, the steps and the ranges of such a plan."""
    simulator, times = study.simulator, study.times
    each = sample_work(simulator, times)
    runs = effort.runs or simulator.affordable_runs(times, effort)
    if not runs:
        runs = runs_within(assessment_work(effort, simulator), each, FEWEST_RUNS, 2**20)
        if runs > LEAST_RUNS:
            needed = _DOUBLING * needed_runs(simulator, effort, _PILOT_RUNS)
            runs = runs_within(needed, 1, LEAST_RUNS, runs)
    paired = simulator.life_work + simulator.outcomes_work(times)
    stage = scorer.work / scorer.runs * (effort.runs or max(runs, usual_runs(scorer)))
    if not effort.runs:
        stage = min(stage, stage_work(effort, hardware_only=scorer.hardware_only))
    ranges = 0.0
    if any(unsure_inputs([simulator.network])):
        ranges = max(TIMES_A_PLAIN_RUN * 2 * simulator.sketch_work(times, runs), LEAST_WORK)
        ranges = min(ranges, ranges_work(effort, simulator), most_side_work(simulator.problem.size))
    return 2 * runs * (each + paired) + (changes + 1) * stage + ranges
