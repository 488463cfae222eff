"""What an assessment rests on, and what its reader should beware of, as sentences."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.checks import all_notes
from meshlife.analysis.findings.methods import Methods
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import INVENTED_LIFE, Study
from meshlife.engines.problem import Parts
from meshlife.engines.structure import on_long_shots
from meshlife.model.arrays import Bools
from meshlife.model.estimate import Z95
from meshlife.model.laws import Law, aged
from meshlife.model.layouts import OF_ONE_LAYOUT
from meshlife.model.linking import shadow_distance
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.replay import unseen_share
from meshlife.model.solar import is_solar

INVENTED = (
    f"Nothing says how parts fail, so every node got an invented life of {INVENTED_LIFE}. "
    'Replace it with --node-life, as in --node-life "weibull(6 years, 1.5)".'
)


class Caveats(NamedTuple):
    """Sentences, in the order in which a summary prints them."""

    assumptions: list[str]
    warnings: list[str]


def gather(study: Study, found: Evaluation, extras: Sequence[Findings]) -> Caveats:
    """Return the assumptions and the warnings of the model, the input file and the engines."""
    simulator = study.simulator
    notes = all_notes(simulator.network)
    details = sum(note.kind == "detail" for note in notes)
    pointer = noted("assumption", details, "'meshlife inspect' lists {more note} on the input.")
    assumptions = [
        *_assumptions(simulator, invented=study.invented_life),
        *(note.text for note in notes if note.kind == "assumption"),
        *(note.text for note in pointer),
        *(text for extra in extras for text in extra.assumptions),
    ]
    warnings = [
        *_stopped_early(found),
        *of_input(simulator, notes),
        *(text for extra in extras for text in extra.warnings),
    ]
    if "layouts" in found.findings.sections:
        of_one_layout = {*OF_ONE_LAYOUT, *_on_long_shots(simulator)}
        warnings = [text for text in warnings if text not in of_one_layout]
    if study.invented_life and found.maintenance is not None:
        # These qualify figures of the invented life, and go with them: not on the one screen.
        assumptions += found.findings.warnings
        warnings = [text for text in warnings if text not in found.findings.warnings]
    return Caveats(list(dict.fromkeys(assumptions)), list(dict.fromkeys(warnings)))


def of_input(simulator: Simulator, notes: Sequence[Note]) -> Iterator[str]:
    """Yield the warnings that no figure is needed for. `notes` are all those of the network."""
    yield from _left_out(simulator)
    yield from _left_open_by_replay(simulator)
    yield from _on_long_shots(simulator)
    yield from (note.text for note in notes if note.kind == "warning")


def methods(found: Evaluation, seed: int) -> list[str]:
    """Return how the figures were found."""
    if found.deterministic:
        return ["Nothing here is left to chance, so lives and chances are exact.", *found.methods]
    lives = f"{found.sampled.runs:,} simulated lives (seed {seed}), with 95% intervals."
    if found.solved is None:
        return [f"The figures come from {lives}", *found.methods]
    kept = found.solved.importances is not None or found.maintenance is not None
    unkept = "" if kept else " The diagram was too large to keep: no importances are exact."
    if found.solved.by_paths:
        unkept = " Links share paths, so no importances are exact."
    return [f"{found.solved.method}{unkept} Other figures come from {lives}", *found.methods]


class Gathered:
    """The caveats of several designs. One that holds for only some of them names those."""

    def __init__(self) -> None:
        # Each sentence of an assumption and each whole warning, with the designs that have it
        self._assumptions: dict[str, list[str]] = {}
        self._warnings: dict[str, list[str]] = {}
        self._runs: list[int] = []
        self._drawn: list[int] = []  # those runs, less the two of a design in rounds that is exact
        self.methods = Methods()

    def add(self, name: str, study: Study, found: Evaluation) -> None:
        """Take in one design."""
        self._runs.append(found.sampled.runs)
        assumptions, warnings = gather(study, found, [found.findings])
        self.methods.add(name, study, found, assumptions)
        if not (found.rounds and found.deterministic):
            self._drawn.append(found.sampled.runs)
        for text in assumptions:
            for sentence in re.split(r"(?<=\.) (?=[A-Z])", text):
                self._assumptions.setdefault(sentence, []).append(name)
        for text in warnings:
            self._warnings.setdefault(text, []).append(name)

    def shared(self, seed: int) -> Caveats:
        """Return the caveats of all the designs."""
        assumptions = self._paragraphs()
        drawn = self._drawn or self._runs
        runs = " to ".join(f"{n:,}" for n in sorted({min(drawn), max(drawn)}))
        assumptions.append(
            f"A figure without an interval is exact. The others come from {runs} simulated lives "
            f"(seed {seed}) on common random numbers, with 95% intervals."
        )
        warnings = [self._attributed(text, names) for text, names in self._warnings.items()]
        return Caveats(assumptions, warnings)

    def _paragraphs(self) -> list[str]:
        """Join the assumptions that hold for the same designs."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for sentence, names in self._assumptions.items():
            groups.setdefault(tuple(dict.fromkeys(names)), []).append(sentence)
        return [self._attributed(" ".join(texts), names) for names, texts in groups.items()]

    def _attributed(self, text: str, names: Sequence[str]) -> str:
        if len(names) == len(self._runs):
            return text
        return f"For {listed([f'[{name}]' for name in names], 1)}: {text}"


def _on_long_shots(simulator: Simulator) -> list[str]:
    """Name the nodes that count as reaching, though no path of theirs is likely to be up."""
    problem = simulator.problem
    rows = problem.node_rows[problem.senses & on_long_shots(problem)]
    names = listed(simulator.network.names[rows].tolist(), 4, quote=True)
    said = "{node} {reaches|reach} only over links that are down more often than not: {}."
    return [note.text for note in noted("warning", rows.size, said, names)]


def _stopped_early(found: Evaluation) -> Iterator[str]:
    if found.interrupted:
        yield f"Interrupted after {found.sampled.runs:,} runs: the intervals are wider than asked."
    elif not found.converged and (found.solved is None or found.solved.mttf is None):
        remedy = "" if found.methods else " Give --runs to go on."
        yield f"Intervals are wider than intended (--precision): more runs would take long.{remedy}"


def _assumptions(simulator: Simulator, *, invented: bool) -> Iterator[str]:
    """Yield what was taken for granted about failures and about the meaning of "reaches"."""
    problem = simulator.problem
    sinks = problem.roles == SINK
    if invented:
        yield INVENTED
    solar = is_solar(simulator.network)
    hardware = " as hardware" if simulator.simulates_routes or solar else ""
    clauses = [] if invented else [_failing("node", problem.nodes, ~sinks, hardware)]
    if problem.links.states is not None:
        clauses.append(_replayed(problem.links))
    elif len(problem.links) and not _is_lossy_in_rounds(simulator.network):
        clauses.append(_failing("link", problem.links, np.ones(len(problem.links), bool)))
    if sinks.any():
        clauses.append(_failing("sink", problem.nodes, sinks, hardware))
    apart = f", apart from {counted(len(problem.shocks), 'shock')}" if len(problem.shocks) else ""
    repair = ", and nothing is repaired" if simulator.renewal_period is None else ""
    if problem.links.share_shadowing:
        clauses.append(_shared_shadowing(simulator))
    parts = "Otherwise parts" if problem.has_dependent_links else "Parts"
    if not solar:
        clauses.append(f"{parts} fail independently{apart}{repair}.")
    elif problem.nodes.can_fail.any() or problem.links.can_fail.any():
        clauses.append(f"{parts} break independently{apart}, but go dark under the same weather.")
    yield " ".join(clauses)
    if simulator.network.requirement.is_over_classes:
        yield (
            "The nodes cut off, the losses and the share of reports that arrive count only the "
            "requirement's classes. The other nodes still relay, and send their own reports."
        )
    if not problem.has_sink:
        yield 'With no sink, "reaches" means "is in the largest cluster". Name one with --sink.'
    if seldom := int(((problem.links.up > 0) & (problem.links.up < 0.5)).sum()):
        count = "count every link, even"
        if problem.discounts_long_shots:
            count = "are found on every link, and again without"
        yield (
            f"Single points of failure {count} the {seldom:,} that are down more often than not. "
            "The expected loss weighs them."
        )
    if not problem.monotone:
        yield (
            "This requirement can fail and hold again as nodes die. The chance that it works is "
            "for that instant, and life ends at the first failure."
        )
    if (cover := problem.criterion.cover) is not None:
        yield f"The area is measured on {cover.total:,} grid points, {cover.spacing:.3g} m apart."


def _is_lossy_in_rounds(network: Network) -> bool:
    """Then the findings of rounds say how links fail."""
    links = network.defaults.get("link", {})
    return network.in_rounds and min(links.get("up", 1), links.get("pdr", 1)) < 1


def _left_out(simulator: Simulator) -> Iterator[str]:
    """Yield what was left out of the counts."""
    network, problem = simulator.network, simulator.problem
    if unknown := int(network.unknown.sum()):
        names = listed(network.names[network.unknown][:3].tolist(), 3, unknown)
        lacks = "position or link" if network.links.given("derived").any() else "link"
        yield (
            f"Not counted, since the input shows no {lacks} for them (they may well work): "
            f"{counted(unknown, 'unknown node')}, {names}."
        )
    one_way = int(problem.one_way.sum())
    if problem.on_clusters and one_way and not problem.is_replayed:
        yield f"Clusters need two-way links, so they ignore {counted(one_way, 'one-way link')}."


def _shared_shadowing(simulator: Simulator) -> str:
    """Say which links meet the same obstacles."""
    if (paths := simulator.problem.links.paths) is not None and paths.by_site:
        return (
            "Half of the variance of a link's level belongs to its two sites, and is shared by all "
            f"their links. A site is about {shadow_distance(simulator.network):,g} m wide."
        )
    if distance := shadow_distance(simulator.network):
        return (
            f"Links whose ends lie within about {distance:,g} m have similar shadowing; where they "
            "nearly coincide, intervals can be a tenth too narrow."
        )
    return "Nodes on one spot share the shadowing of their path to any other."


def _replayed(links: Parts) -> str:
    """Say how replayed links fail."""
    assert links.states is not None
    said = (
        f"Links are up and down together, as in one of {counted(len(links.states), 'state')} that "
        "were measured. Clusters need both directions up."
    )
    own = links.without_states().take(np.flatnonzero(links.states.any(axis=0)))
    if own.can_fail.any():
        said += " They fail by themselves too. " + _failing("link", own, np.ones(len(own), bool))
    return said


def _left_open_by_replay(simulator: Simulator) -> Iterator[str]:
    """Yield what a sample of states cannot tell, unless a plausible range allows for it."""
    if (states := simulator.problem.links.states) is None:
        return
    count = len(states)
    if not simulator.network.unsure.sources:
        widest_margin = min(Z95 / 2 / count**0.5, 1.0)
        yield (
            f"A share from {counted(count, 'state')} may be off by {100 * widest_margin:.0f} "
            f"points, and miss outages that take {unseen_share(count):.1%} of the time."
        )
    if simulator.ages:
        yield (
            "Each simulated life keeps one state of the links, though real links come and go. "
            "A state that fails counts as a life of 0, and no load moves as links change."
        )


def _failing(noun: str, parts: Parts, chosen: Bools, of_hardware: str = "") -> str:
    """Say how the chosen parts fail, and how many never do."""
    total, never = int(chosen.sum()), int((chosen & ~parts.can_fail).sum())
    if never == total:
        subject = f"The {noun} never fails" if total == 1 else f"{noun.capitalize()}s never fail"
        return f"{subject}{of_hardware}."
    up, life = parts.up[chosen & (parts.down > 0) & (parts.up > 0)], parts.life[chosen & parts.ages]
    life, ways = aged(life, 0.0), []
    if up.size:
        ways.append((up.size, f"up with chance {_span(up.min(), up.max())}"))
    if life.size:
        usual = life[np.argsort(life["scale"])[life.size // 2]]
        alike = int((life == usual).sum())
        if 2 * alike <= life.size:
            ways.append((life.size, "with various laws of life"))
        else:
            ways.append((alike, f"with life {Law.from_record(usual)}"))
            ways.append((life.size - alike, "with another"))
    ways.append((int((chosen & (parts.today.up == 0)).sum()), "down from the start"))
    ways.append((never, f"never failing{of_hardware}"))
    phrases = (f"{'all' if n == total else f'{n:,}'} {way}" for n, way in ways if n)
    return f"{noun.capitalize()}s: {', '.join(phrases)}."


def _span(low: float, high: float) -> str:
    ends = (f"{end:.3g}" if end < 0.999 else "over 0.999" for end in (low, high))
    return f"{low:.12g}" if low == high else " to ".join(dict.fromkeys(ends))
