"""The paragraph on methods of a comparison or a sweep: what it takes to repeat it, in prose."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TypeVar

from meshlife.analysis.simulators.base import Evaluation
from meshlife.analysis.study import Study
from meshlife.model.jsonable import plain
from meshlife.model.network import SINK, Network
from meshlife.model.notes import counted, listed
from meshlife.model.units import format_length
from meshlife.report.wording import requirement_clause
from meshlife.results.designs import Comparison, Sweep
from meshlife.results.facts import NetworkFacts

Designs = TypeVar("Designs", Comparison, Sweep)

_MOST_DESCRIBED = 12  # designs; of more, the paragraph describes the first
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z'])")
#: Sentences that advise the user, or explain figures by node.
_NOT_OF_THE_MODEL = re.compile(
    r"(^| )--[a-z]|'meshlife |^(Leave|Give|State|Single points|The expected loss) "
)
_PAIRED_T = "the paired t interval, widened where the pairs may have missed a rare difference"
_WIDENED = (
    "a normal interval that is widened for differences which no run showed, unless the "
    "difference of the two figures is exact or has a much narrower one"
)
_OF_A_POLICY = re.compile(r"(?:The policy|Routing) is (\w+)[:,] (.*)")


class Methods:
    """Takes in designs one at a time, and keeps only sentences."""

    def __init__(self) -> None:
        self._settings: dict[str, list[str]] = {}
        self._sources: dict[str, list[str]] = {}  # the baselines after each paper
        self._runs: list[int] = []  # of the designs that leave something to chance

    def add(self, name: str, study: Study, found: Evaluation, assumptions: Iterable[str]) -> None:
        """Take in one design, with the assumptions of its model."""
        simulator = study.simulator
        if len(self._settings) <= _MOST_DESCRIBED:
            texts = [*assumptions, *found.methods]
            if any(chance.method == "bound" for chance in found.works.to_tuple()):
                texts.append("Some chances have proven bounds in place of a confidence interval.")
            said = (part for text in texts for part in _SENTENCE_END.split(text))
            stated = [sentence for sentence in said if not _NOT_OF_THE_MODEL.search(sentence)]
            self._settings[name] = [*_setting(simulator.network, found), *stated]
        if found.rounds and (policy := simulator.policies[0]).source:
            self._sources.setdefault(policy.source, []).append(policy.name)
        if not found.deterministic:
            self._runs.append(found.sampled.runs)

    def added_to(self, result: Designs) -> Designs:
        """Return the result of these designs with its `methods`."""
        sentences = [
            _opening(result),
            *self._described(),
            *self._baselines(),
            *_conditions(result),
            *self._sampling(result),
        ]
        return replace(result, methods=" ".join(sentences))

    def _described(self) -> Iterator[str]:
        """Yield what holds for all the designs, and then what holds for some."""
        if len(self._settings) > _MOST_DESCRIBED:
            name, sentences = next(iter(self._settings.items()))
            yield f"What follows describes the first, {name}."
            yield from sentences
            return
        holders: dict[str, list[str]] = {}
        for name, sentences in self._settings.items():
            for sentence in dict.fromkeys(sentences):
                holders.setdefault(sentence, []).append(name)
        shared = [said for said, names in holders.items() if len(names) == len(self._settings)]
        yield from shared
        for said in shared:
            del holders[said]
        for said, names in holders.items():
            if (policy := _OF_A_POLICY.match(said)) and names == [policy[1]]:
                yield f"Policy {policy[1]}: {policy[2]}"
            else:
                start = said[0].lower() if said.split()[0].istitle() else said[0]
                yield f"For {_all(names)}, {start}{said[1:]}"

    def _baselines(self) -> Iterator[str]:
        if self._sources:
            papers = (
                f"{_all(list(dict.fromkeys(names)))} after {paper}"
                for paper, names in self._sources.items()
            )
            yield (
                f"The baselines are meshlife's own implementations: {'; '.join(papers)}. They "
                "rest on second-hand accounts of those papers; the manual lists the choices made."
            )

    def _sampling(self, result: Comparison | Sweep) -> Iterator[str]:
        first, seed = result.designs[0], result.provenance["seed"]
        paired = any(design.gain for design in result.designs)
        if layouts := first.layouts:
            yield (
                f"Every design was simulated on {layouts.count:,} random layouts, with "
                f"{counted(layouts.runs, 'run')} in each. The designs share the draws of places "
                f"and of lives (common random numbers, seed {seed}). The 95% confidence intervals "
                "of means take the "
                "layouts as the independent units, with Student's t on "
                f"{counted(layouts.count - 1, 'degree')} of freedom, in a score form that allows "
                "for skew."
            )
            if first.rounds:
                yield (
                    "Where all layouts agree, they allow for a few that differ by one round, or "
                    "fully if hardware can fail."
                )
        elif self._runs:
            runs = " to ".join(f"{n:,}" for n in sorted({min(self._runs), max(self._runs)}))
            yield (
                f"A figure without an interval is exact. Unless said above, the others come from "
                f"{runs} simulated runs for each design, on common random numbers (seed {seed}), "
                "with 95% confidence intervals that cover sampling error in one layout alone."
            )
        else:
            yield "Nothing was left to chance, so the figures are exact for this one layout."
            return
        if paired:
            yield from self._pairing(result)

    def _pairing(self, result: Comparison | Sweep) -> Iterator[str]:
        first = result.designs[0]
        if first.layouts:
            how = f"by layout, with {_PAIRED_T}"
        elif any(design.gain and design.gain.rounds for design in result.designs):
            how = f"by run. Deaths and deliveries have {_PAIRED_T}. Other figures have {_WIDENED}"
        else:
            how = f"by run, with {_WIDENED}"
        yield f"Differences from {first.name} are paired {how}."
        if len(set(self._runs)) > 1 and not first.layouts:
            yield "They take the shared runs only, so may not equal the differences of the means."
        yield "No correction is made for multiple comparisons."


def _all(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _opening(result: Comparison | Sweep) -> str:
    tool, count = f"meshlife {result.provenance['version']}", len(result.designs)
    if isinstance(result, Sweep):
        axes = (
            f"{key} ({listed(list(dict.fromkeys(point[key] for point in result.points)), 20)})"
            for key in result.points[0]
        )
        return f"With {tool}, we varied {_all(list(axes))}."
    return f"With {tool}, we compared {count:,} designs: {_all([d.name for d in result.designs])}."


def _conditions(result: Comparison | Sweep) -> Iterator[str]:
    if conditions := [guess.condition for guess in result.guesses if guess.kind != "hardware"]:
        yield f"The results hold if {_all(conditions)}."
    if result.plausible:
        yield "Figures and intervals take every unsure input at its stated value."


def _setting(network: Network, found: Evaluation) -> Iterator[str]:
    """Yield the network, its energy and radio if it runs in rounds, and its requirement."""
    facts = NetworkFacts.of(network)
    layout, is_drawn_anew = network.layout, "layouts" in found.findings.sections
    if layout is not None and (is_drawn_anew or layout.rows_in(network) is not None):
        sinks = network.positions[(network.roles == SINK) & network.placed, :2].tolist()
        at = f", and a sink at {listed(list(map(_point, sinks)), 8)}" if sinks else ""
        yield f"A layout has {layout.describe()} from the corner {_point(layout.corners[0])}{at}."
        drawn = {*layout.ids, *network.sinks}
        if others := len(network) - len(drawn):
            yield f"It has {counted(others, 'further node')}, not drawn at random."
    else:
        links = "" if found.rounds else f" and {counted(facts.links, 'link')}"
        nodes = f"{counted(facts.nodes, 'node')}, {counted(len(facts.sinks), 'sink')} included"
        yield f"The network has {nodes}{',' if links else ''}{links}."
    if not found.rounds and (reach := network.defaults.get("node", {}).get("range")):
        yield f"The default range of a node is {format_length(reach)}."
    if (origin := network.origin).path and origin.sha256:
        name = PurePath(origin.path).name
        if len(set(origin.files)) > 1:
            name += " with the files that go with it"
        yield f"The input, before any options or changes, is {name} (SHA-256 {origin.sha256[:12]})."
        yield "The settings described here are those that were used."
    if found.rounds and (radio := network.first_order):
        yield f"The nodes start with {found.rounds.energy_j:,.6g} J in all."
        yield f"The radio follows the first-order model, after {radio.paper}."
        yield "Deaths are counted in rounds from 1, and a node that is cut off for good is dead."
    clause = requirement_clause(network.requirement.to_dict(), plain(facts))
    yield f"The network works while {clause}."


def _point(metres: Sequence[float]) -> str:
    return f"({metres[0]:g} m, {metres[1]:g} m)"
