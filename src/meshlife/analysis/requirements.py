"""Judging a network's named requirements, each as a run of its own would."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.summary import some_nodes
from meshlife.analysis.plausible.exploring import CostlyRangesError, explorers
from meshlife.analysis.plausible.members import Members
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import MAX_MEMORY, Evaluation, Method, Simulator
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import settled_requirement
from meshlife.engines.structure import structure
from meshlife.model.arrays import Bools
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimate
from meshlife.model.named_requirements import about_requirement, under
from meshlife.model.names import labels
from meshlife.model.network import Network
from meshlife.model.notes import listed, noted
from meshlife.model.targets import Target
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.results.facts import NetworkFacts
from meshlife.results.nodes import ExposedNode
from meshlife.results.plan import Goal
from meshlife.results.requirements import JudgedTarget, RequirementFigures

_MOST_EXPOSED = 3


@dataclass(frozen=True, eq=False)
class NamedStudy:
    """One named requirement, with the simulator of the network under it."""

    name: str
    simulator: Simulator
    target: Target | None  # with its figure settled
    invented_life: bool

    def figures(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float = MAX_MEMORY,
        *,
        ranged: bool = False,
    ) -> RequirementFigures:
        """Return its figures and verdict; if `ranged`, across the unsure inputs as well."""
        simulator, problem = self.simulator, self.simulator.problem
        with about_requirement(self.name):
            found = simulator.evaluate(times, effort, method=method, max_memory=max_memory)
        members = _members(simulator, found, times, effort) if ranged else None
        has_lives, layout = not simulator.is_instant_only, structure(problem)
        dark = problem.senses & layout.usable & ~layout.reaches
        place = self._telling_place(found, times)
        return RequirementFigures(
            name=self.name,
            requirement=simulator.network.requirement.to_dict(),
            network=NetworkFacts.of(simulator.network),
            works=found.works.to_tuple(),
            fails=found.fails.to_tuple(),
            mttf_s=found.mttf if has_lives else None,
            b10_s=found.b10 if has_lives else None,
            median_s=found.median if has_lives else None,
            availability=found.availability,
            target=self._judged(found, times[-1], members),
            cut_off_already=some_nodes(simulator.network, problem.node_rows[dark & self._needed]),
            causes_time_s=times[place],
            exposed=tuple(self._exposed(found, place, self._needed & ~dark)),
            cut_off_share=self._cut_off_share(found, place),
            plausible=members.figures(lives=has_lives) if members else None,
        )

    def _judged(
        self, found: Evaluation, time: float, members: Members | None
    ) -> JudgedTarget | None:
        if self.target is None:
            return None
        figure = str(self.target.figure)
        goal, estimate = Goal(figure, time, self.target.value), _figure_of(found, figure)
        verdict = goal.verdict(estimate)
        if self.invented_life and (figure != "works" or time > 0):
            verdict, members = "unsure", None
        judged = JudgedTarget(
            figure=figure,
            least=self.target.value,
            time_s=time if figure == "works" else None,
            found=estimate,
            verdict=verdict,
        )
        return judged if members is None else _across_range(judged, goal, members)

    @property
    def _needed(self) -> Bools:
        """The nodes that it lists, or else those that it counts."""
        problem = self.simulator.problem
        terminals = problem.criterion.terminals
        return terminals if terminals.any() else problem.senses

    def _telling_place(self, found: Evaluation, times: Sequence[float]) -> int:
        """Return which of the times shows why it fails, which is as a rule the last.

        For a life it is the nearest to half, and for an availability the worst within its horizon.
        """
        works, last = found.works.value, len(times) - 1
        if self.target and self.target.is_life:
            return int(np.abs(works - 0.5).argmin())
        if self.target and self.target.figure == "availability" and found.maintenance:
            horizon = found.maintenance.horizon_s or math.inf
            within = [place for place, time in enumerate(times) if time <= horizon]
            return min(reversed(within), key=works.__getitem__, default=last)
        return last

    def _exposed(self, found: Evaluation, place: int, among: Bools) -> Iterator[ExposedNode]:
        """Yield the nodes that are less likely to reach than the middle one, beyond noise."""
        if not among.any():
            return
        simulator, reach = self.simulator, found.reach[:, place]
        usual = np.quantile(reach.low[among], 0.5, method="higher")
        nodes = np.flatnonzero(among & (reach.high < usual))
        worst = nodes[np.argsort(reach.value[nodes], kind="stable")[:_MOST_EXPOSED]]
        names = labels(simulator.network, simulator.problem.node_rows[worst])
        for name, node in zip(names, worst, strict=True):
            yield {"name": name, "reach": reach.item(node)}

    def _cut_off_share(self, found: Evaluation, place: int) -> float | None:
        """The engines count the cut-off among all counted nodes, so a list of others has none."""
        senses = self.simulator.problem.senses
        silent = float((1 - found.sampled.reach.value[senses, place]).sum())
        if not silent or not np.array_equal(self._needed, senses):
            return None
        return min(float(found.sampled.cut_off.value[place]) / silent, 1.0)


def named_studies(study: Study) -> list[NamedStudy]:
    """Return a study of each named requirement. Refuse one that does not suit the network."""
    network, studies = study.simulator.network, []
    unsettled = replace(network, requirement=study.stated.requirement)
    for name, named in network.requirements.items():
        outages_end = study.simulator.renewal_period is not None
        with about_requirement(name, file=network.origin.path):
            own = under(unsettled, name)
            own = replace(own, requirement=settled_requirement(own))
            simulator = simulator_for(own, study.simulator.routing)
            target = named.target and Target(
                named.target.figure_for(outages_end=outages_end), named.target.value
            )
            _check(simulator, target)
        studies.append(NamedStudy(name, simulator, target, study.invented_life))
    return studies


def _check(simulator: Simulator, target: Target | None) -> None:
    _ = simulator.problem  # which refuses options that do not suit the requirement
    if target and target.figure == "availability" and simulator.renewal_period is None:
        raise InputError(
            "an availability takes visits or solar nodes",
            "Add [maintenance], or write works=99% for the chance of working at the last time.",
        )
    if target and target.is_life and simulator.is_instant_only:
        raise InputError("measured links give no life figures", "Write works=99%.")


def _figure_of(found: Evaluation, figure: str) -> Estimate:
    """Return the figure that a target is about. A chance of working is that at the last time."""
    if figure == "availability":
        assert found.availability is not None
        return found.availability
    return {"works": found.works.to_tuple()[-1], "mttf": found.mttf, "b10": found.b10}[figure]


def _members(
    simulator: Simulator, found: Evaluation, times: Sequence[float], effort: Effort
) -> Members | None:
    """Return the members of the ensemble, as many and as long run as in an assessment."""
    try:
        prepared = explorers([simulator], [found], times, effort.seed, ranking=True, asked=effort)
    except CostlyRangesError:
        return None
    return prepared[0].members(effort).anchored(found) if prepared else None


def _across_range(judged: JudgedTarget, goal: Goal, members: Members) -> JudgedTarget:
    ranges = members.figures()
    span, values = {
        "availability": (ranges.availability, 1 - members.outage),
        "works": (ranges.works[-1], 1 - members.fails[:, -1]),
        "mttf": (ranges.mttf_s, members.mttf),
        "b10": (ranges.b10_s, members.b10),
    }[judged.figure]
    if span is None:  # with visits, the members do not wait for their first outage
        return replace(judged, holds_across_range=False)
    return replace(
        judged,
        plausible=span,
        holds_in=sum(map(goal.reached_by, values.tolist())) / values.size,
        holds_across_range=goal.reached_by(span.low),
    )


def judge_all(
    studies: Sequence[NamedStudy],
    times: Sequence[float],
    effort: Effort,
    method: Method,
    max_memory: float = MAX_MEMORY,
    *,
    ranged: bool = False,
) -> tuple[RequirementFigures, ...]:
    """Return the figures of each in turn. After a stop, only those that were finished."""
    finished = []
    with effort.until_stopped():
        for study in studies:
            effort.poll()
            figures = study.figures(times, effort, method, max_memory, ranged=ranged)
            effort.poll()
            finished.append(figures)
    return tuple(finished)


def requirement_findings(
    studies: Sequence[NamedStudy],
    times: Sequence[float],
    effort: Effort,
    method: Method,
    max_memory: float,
) -> Findings:
    """Return the section `requirements` of an assessment, if any requirement has a name."""
    if not studies:
        return Findings()
    judged = judge_all(studies, times, effort, method, max_memory, ranged=True)
    left = [study.name for study in studies[len(judged) :]]
    said = "Interrupted: {named requirement} {was|were} not judged: {}."
    notes = noted("warning", len(left), said, listed(left, quote=True))
    endless = [one.name for one in judged if one.target and math.isinf(one.target.found.value)]
    said = "It may last for ever, so any target for its life is met by {}. Aim at works instead."
    notes += noted("warning", len(endless), said, listed(endless, quote=True))
    unranged = [
        study.name
        for study, one in zip(studies, judged, strict=False)
        if one.plausible is None and any(unsure_inputs([study.simulator.network]))
    ]
    said = (
        "Plausible ranges would take too long, so the unsure inputs count as stated for {}. "
        "Give --runs to go ahead."
    )
    notes += noted("warning", len(unranged), said, listed(unranged, quote=True))
    return Findings(sections={"requirements": judged}, warnings=[note.text for note in notes])


def unjudged_warnings(network: Network) -> list[str]:
    """Say that a plan heeds none of the named requirements."""
    if not network.requirements:
        return []
    names = listed(list(network.requirements), quote=True)
    return [
        f"The plan is for the main requirement alone, not for {names}. "
        "Write it with --out, and assess that to judge them."
    ]
