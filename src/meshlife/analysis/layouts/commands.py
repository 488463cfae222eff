"""The results of `assess`, `compare` and `sweep` over many layouts."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.checks import all_notes
from meshlife.analysis.findings.contrasts import Contrasts
from meshlife.analysis.findings.delivery_chart import delivery_charts
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.findings.rounding import Rounding
from meshlife.analysis.findings.summary import some_nodes
from meshlife.analysis.findings.sweep_charts import sweep_charts
from meshlife.analysis.findings.varied_defaults import default_warnings
from meshlife.analysis.layouts import notes
from meshlife.analysis.layouts.charts import layout_charts
from meshlife.analysis.layouts.pooling import Pooled
from meshlife.analysis.layouts.request import Request
from meshlife.analysis.layouts.sampling import Layouts, sample_layouts
from meshlife.analysis.paired_rounds import unlike_rounds
from meshlife.analysis.study import Study
from meshlife.model import today
from meshlife.model.arrays import text_array
from meshlife.model.errors import InputError
from meshlife.model.keys import STATE_KEYS
from meshlife.model.layouts import OF_ONE_LAYOUT
from meshlife.model.network import SINK
from meshlife.model.notes import Guess
from meshlife.model.part_table import PartTable
from meshlife.results.assessment import Assessment
from meshlife.results.designs import Comparison, Design, Sweep
from meshlife.results.facts import NetworkFacts, provenance
from meshlife.results.nodes import Graph
from meshlife.results.sections import Summary

_TRIED_AS_EXAMPLE = 8
_BAND = "simulated, with 95% band"


def of_a_working_layout(study: Study, request: Request) -> Study:
    """Return the study of the first layout that works at all, whose life suggests the times."""
    if len(study.simulator.policies) > 1:
        raise InputError(
            "over many layouts, one routing policy is followed at a time",
            "Set them side by side with 'meshlife compare FILE --routing A,B'.",
        )
    layouts = Layouts.of(study.simulator, request.count, request.effort.seed)
    for number in range(min(request.count, _TRIED_AS_EXAMPLE)):
        simulator = layouts.simulator(number)
        if simulator.outcomes(0.0, 1, layouts.seed(number)).works.any():
            return study.about(layouts.ensemble.member(number))
    return study


def assess_layouts(study: Study, request: Request) -> Assessment:
    """Return the assessment of a network over many layouts. It has no nodes and no map."""
    study = of_a_working_layout(study, request)
    simulator = study.simulator
    times = study.asked_times or simulator.default_times(request.runs)
    [pooled] = _pooled([study], times, request)
    network, found = simulator.network, pooled.found
    assumptions, warnings = caveats.gather(study, found, [found.findings])
    sections = found.findings.sections.copy()
    if pooled.delivery is not None:
        sections["delivery"] = {"share": pooled.delivery["share"]}
    return Assessment(
        network=NetworkFacts.of(network),
        requirement=network.requirement.to_dict(),
        times_s=times,
        works=found.works.to_tuple(),
        fails=found.fails.to_tuple(),
        cut_off=found.cut_off.to_tuple(),
        mttf_s=found.mttf,
        b10_s=found.b10,
        median_s=found.median,
        mttf_ceiling_s=None,
        first_cut_off_s=None,
        loss_time_s=0.0,
        summary=_summary(study),
        assumptions=(*assumptions, *notes.assumptions([pooled], request)),
        warnings=(*notes.warnings([pooled], request), *warnings),
        guesses=guesses_of(study, found),
        notes=tuple(note for note in all_notes(network) if note.text not in OF_ONE_LAYOUT),
        provenance=provenance(network.origin, request.effort.seed, found.sampled.runs),
        charts=tuple(layout_charts([(found.rounds.policy if found.rounds else _BAND, pooled)])),
        nodes=PartTable(text_array([]), {}),
        graph=_no_map(),
        **sections,
        _origin=network.origin,
    )


def compare_layouts(
    names: Sequence[str], studies: Sequence[Study], times: tuple[float, ...], request: Request
) -> Comparison:
    """Return the comparison of designs on the same layouts, with gains that are paired by them."""
    first, *others = pooled = _pooled(studies, times, request)
    designs = (first.design(names[0]), *map(Pooled.design, others, names[1:], repeat(first)))
    named = list(zip(names, pooled, strict=True))
    gathered = caveats.Gathered()
    shared = _shared(named, designs, request, gathered)
    origins = [study.stated.origin for study in studies]
    result = Comparison(
        **shared,
        provenance={
            **provenance(origins[0], request.effort.seed, first.found.sampled.runs),
            "inputs_sha256": [origin.sha256 for origin in origins],
        },
        charts=(*layout_charts(named), *delivery_charts(designs, times, ages=shared["ages"])),
        times_asked=bool(studies[0].asked_times),
        _origin=origins[0].with_files(file for origin in origins for file in origin.files),
    )
    return gathered.methods.added_to(result)


def sweep_layouts(
    points: Sequence[tuple[str, dict[str, str]]],
    study_at: Callable[[Mapping[str, str]], Study],
    keys: Mapping[str, str],
    times: tuple[float, ...],
    request: Request,
    *,
    times_asked: bool,
) -> Sweep:
    """Return the sweep over some labelled points, each on the same layouts.

    `keys` gives the dotted key that each varied one sets. Ctrl-C keeps the finished points.
    """
    quiet = replace(request, effort=replace(request.effort, progress=None))
    done: list[tuple[str, Pooled]] = []
    with request.effort.until_stopped():
        for label, point in points:
            if request.effort.progress:
                request.effort.progress(len(done), len(points))
            [pooled] = _pooled([of_a_working_layout(study_at(point), request)], times, quiet)
            if not (done and request.effort.stop.is_set()):
                done.append((label, pooled))
            request.effort.poll()
    if not done:
        raise KeyboardInterrupt
    first = done[0][1]
    designs = tuple(
        one.design(label, first if one is not first and first.found.rounds else None)
        for label, one in done
    )
    gathered = caveats.Gathered()
    shared = _shared(done, designs, request, gathered, keys.values())
    warnings = [*shared.pop("warnings"), *default_warnings(first.study.stated, keys)]
    if len(done) < len(points):
        warnings.insert(0, f"Interrupted after {len(done)} of {len(points)} points.")
    origin = first.study.stated.origin
    if "today" in keys.values():
        origin = replace(origin, today=None)
    files = {file for _, one in done for file in one.study.stated.origin.files}
    result = Sweep(
        **shared,
        points=tuple(point for _, point in points[: len(done)]),
        warnings=tuple(warnings),
        provenance=provenance(origin, request.effort.seed, first.found.sampled.runs),
        charts=(),
        times_asked=times_asked,
        _origin=origin.with_files(sorted(files - set(origin.files))),
    )
    charts = sweep_charts(result, [one.found for _, one in done])
    return gathered.methods.added_to(replace(result, charts=tuple(charts)))


def _pooled(studies: Sequence[Study], times: tuple[float, ...], request: Request) -> list[Pooled]:
    simulators, effort = [study.simulator for study in studies], request.effort
    samples = sample_layouts(simulators, times, request.count, request.runs, effort)
    return [Pooled.of(*pair, times, effort) for pair in zip(studies, samples, strict=True)]


def _shared(
    named: Sequence[tuple[str, Pooled]],
    designs: tuple[Design, ...],
    request: Request,
    gathered: caveats.Gathered,
    varied: Collection[str] = (),
) -> dict[str, Any]:
    """Return the fields that a comparison and a sweep have in common."""
    contrasts, rounding = Contrasts(), Rounding()
    for name, one in named:
        gathered.add(name, one.study, one.found)
        contrasts.add(one.study, one.found)
        rounding.add(one.study)
    pooled = [one for _, one in named]
    assumptions, of_designs = gathered.shared(request.effort.seed)
    guesses = contrasts.guesses(varied)
    if rounding.requirements_differ and not varied:
        guesses += (Guess("requirements", "each design is held to its own requirement"),)
    return {
        "times_s": pooled[0].times,
        "ages": any(one.study.simulator.ages for one in pooled),
        "invented_life": any(one.study.invented_life for one in pooled),
        "designs": designs,
        "assumptions": (*assumptions, *notes.assumptions(pooled, request)),
        "warnings": (
            *notes.warnings(pooled, request),
            *unlike_rounds(designs, varied),
            *rounding.caveats(),
            *of_designs,
        ),
        "guesses": guesses,
    }


def _summary(study: Study) -> Summary:
    """Return a summary that names no node, since each layout has its own weak points."""
    network = study.simulator.network
    summary: Summary = {
        "invented_life": study.invented_life,
        "ages": study.simulator.ages,
        "sink_names": some_nodes(network, np.flatnonzero(network.roles == SINK))["names"],
        "single_points": 0,
        "weak_points": [],
        "leaves_rejoin": network.origin.leaves_rejoin,
        "cut_off_already": {"count": 0, "names": []},
        "most_hops": None,
        "exposed": [],
        "critical": [],
        "share_of_ceiling": None,
        "times_asked": bool(study.asked_times),
    }
    if today.states(network):
        summary["state_keys"] = [key for key in STATE_KEYS if today.states(network, key)]
    return summary


def _no_map() -> Graph:
    none = np.zeros(0, int)
    return {
        "ids": text_array([]),
        "positions_m": None,
        "links": none.reshape(0, 2),
        "one_way": none,
        "mostly_down": none,
        "links_left_out": 0,
        "stranded": none,
        "stranded_from": none,
    }
