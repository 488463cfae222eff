"""What a plan must say of lost frames: that its goal overlooks them, or that it knows of none."""

from __future__ import annotations

from dataclasses import replace

from meshlife.analysis.delivery import loses_frames, tells_delivery
from meshlife.analysis.improve.delivered import affordable_runs, lost_on_the_way
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.budget import PILOT_WORK
from meshlife.model.notes import Guess
from meshlife.results.plan import Plan

_POOR = 0.02  # of all reports
_WORK, _MOST_RUNS = PILOT_WORK / 8, 256


def with_delivery_notes(plan: Plan, study: Study, scorer: Scorer, *, named: bool) -> Plan:
    """Return the plan with a warning or a guess, if either is due. The user `named` the goal."""
    simulator = study.simulator
    if plan.goal.figure == "delivery" and not loses_frames(scorer.catalogue.whole):
        guess = Guess("pdr", "no frame is lost (no link has a pdr)")
        return replace(plan, guesses=(*plan.guesses, guess))
    if named or scorer.counts_delivery or not tells_delivery(simulator):
        return plan
    runs = affordable_runs(simulator, plan.goal, _WORK, _MOST_RUNS)
    if (lost := lost_on_the_way(simulator, runs, scorer.seed)) < _POOR:
        return plan
    warning = (
        f"About {lost:.0%} of reports are lost although they have a path: to aim at those, add "
        "--goal delivery."
    )
    return replace(plan, warnings=(warning, *plan.warnings))
