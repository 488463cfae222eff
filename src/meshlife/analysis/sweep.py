"""`sweep`: the answer over a range of scenario values."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from meshlife.analysis.baseline import horizon_from_today, over_horizon
from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.contrasts import Contrasts
from meshlife.analysis.findings.rounding import Rounding
from meshlife.analysis.findings.sweep_charts import MOST_CURVES, NUMBER_AND_UNIT, sweep_charts
from meshlife.analysis.findings.varied_defaults import default_warnings
from meshlife.analysis.layouts.commands import of_a_working_layout, sweep_layouts
from meshlife.analysis.layouts.request import Request
from meshlife.analysis.paired import design_of, side_by_side
from meshlife.analysis.paired_delivery import delivery_of, effort_of_a_point
from meshlife.analysis.paired_rounds import unlike_rounds
from meshlife.analysis.plausible.designs import Ranged
from meshlife.analysis.plausible.points import UnsurePoints
from meshlife.analysis.requirements import judge_all, named_studies
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.analysis.study import Study, Times, shared_effort, times_in_seconds
from meshlife.analysis.sweep_inputs import one_policy, source_of
from meshlife.engines.montecarlo.effort import EffortOptions
from meshlife.formats.base.options import FLAGS
from meshlife.model.errors import InputError, LimitError, MeshlifeError, located, quoted
from meshlife.model.fitted import FIT
from meshlife.model.network import Network
from meshlife.model.policies import RoutingLike
from meshlife.model.solar import is_solar
from meshlife.model.units import (
    dimension_of,
    parse_count,
    parse_quantity,
    unit_size,
)
from meshlife.results.designs import Design, Sweep, Unrounded
from meshlife.results.facts import provenance

MOST_POINTS = 1000
_FLAGS = FLAGS.keys() - {"range"}  # which is a scenario key too


def sweep(
    path: str | os.PathLike[str] | Network,
    *more: str | os.PathLike[str],
    vary: Mapping[str, str | Iterable[object]],
    at: Times | None = None,
    method: Method = "auto",
    routing: RoutingLike = None,
    layouts: int | None = None,
    runs: int | None = None,
    precision: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
    **reading: Any,
) -> Sweep:
    """Return the figures of a network for every combination of the values in `vary`.

    All points share their random numbers. Ctrl-C keeps the points so far. If inputs are unsure, the
    points have `plausible` ranges on the same draws of them. A varied key sets its range aside.

    Parameters
    ----------
    path, *more : str or path, or one Network
        The files, which are read anew for each point. A `Network` takes the same keys and options,
        but for those that say how to read a file, such as `min_pdr` and `column`.
    vary : dict
        From a dotted scenario key ("range", "link.up", "nodes.s1.life") or an option of `read`
        ("sink", "max_hops") to a list of values, a text with commas, or "FIRST:LAST:COUNT".
    at : float, str or a list of them, optional
        The times to report. By default, one that suits the middle point.
    method : {"auto", "exact", "simulate"}, default "auto"
        As for `assess`.
    routing : str or callable, optional
        A policy's name or a Python function, as for `assess`. To try several, vary routing.policy.
    layouts, runs, precision, seed, threads, executor
        As for `assess`, at each point.
    progress : callable, optional
        Called with the points done and the points planned.
    **reading
        Options of `read` that hold at every point.

    Returns
    -------
    Sweep

    Raises
    ------
    InputError
        If a key or a value is wrong, or as for `read` and `assess`.
    LimitError
        If there are more than 1,000 points.

    Examples
    --------
    >>> result = meshlife.sweep("hart.toml", vary={"link.up": [0.5, 1]}, at=0)
    >>> [round(design.works[0].value, 2) for design in result.designs]
    [0.33, 1.0]
    """
    network_at = source_of(path, more)
    points = _points(vary)
    files: set[str] = set()  # of all points, which may each name their own records
    keys = {key: _scenario_key(key) for key in vary}
    unsure = UnsurePoints(keys.values())
    routing = one_policy(routing, keys.values())

    def study_at(point: Mapping[str, str]) -> Study:
        flags = {_flag(key): value for key, value in point.items() if _flag(key) in _FLAGS}
        overrides = {key: value for key, value in point.items() if _flag(key) not in _FLAGS}
        try:
            network = network_at(**reading | flags, overrides=overrides)
            files.update(network.origin.files)
            return Study.of(unsure.without_varied(network), routing=routing)
        except MeshlifeError as error:
            error.cause += f" (at {_label(point)})"
            raise

    first, last = study_at(points[0]), study_at(points[-1])
    named_studies(last)  # meet a wrong value before any long wait
    horizon = horizon_from_today(first.simulator, last.simulator)
    origin = first.stated.origin
    if "today" in keys.values():  # each point counts from its own, so no time is a date
        origin = replace(origin, today=None)
    visits = first.stated.maintenance
    asked_times = times_in_seconds(at, origin.today, visits.every if visits else None)
    middle = points[len(points) // 2]
    options = EffortOptions(
        runs=runs, precision=precision, seed=seed, threads=threads, executor=executor
    )
    if layouts is not None:
        options["progress"] = progress
        request = Request.of(layouts, [first], method, len(points), **options)
        times = asked_times or _usual_time(of_a_working_layout(study_at(middle), request))
        labelled = [(_label(point), point) for point in points]
        return sweep_layouts(
            labelled,
            lambda point: over_horizon(study_at(point), horizon),
            keys,
            times,
            request,
            times_asked=bool(asked_times),
        )
    times = asked_times or _usual_time(study_at(middle))
    designs: list[Design] = []
    notes, ages, invented, most_runs = caveats.Gathered(), False, False, 0
    contrasts, rounding = Contrasts(), Rounding()
    base: tuple[Simulator, Evaluation] | None = None  # the first point, if it runs in rounds
    curves: list[Evaluation] = []
    for point in points:
        try:
            if progress:
                progress(len(designs), len(points))
            study = over_horizon(study_at(point), horizon)
            effort = replace(shared_effort([study], **options), headlines_only=True)
            named = named_studies(study)
            found = study.simulator.evaluate(times, effort, method=method)
            judged = judge_all(named, times, effort, method)
            shared = effort_of_a_point(study.simulator, times, effort, len(points))
            delivered = delivery_of(study.simulator, times, shared, at_start=study.invented_life)
            gain = None
            if base is not None and found.rounds:
                pair = [base[0], study.simulator], [base[1], found]
                gain = side_by_side(["", ""], *pair, times, effort)[1].gain
            elif found.rounds and not designs:
                base = study.simulator, found
            unsure.add(study.simulator, found)
            contrasts.add(study, found)
        except KeyboardInterrupt:
            if not designs:
                raise
            break
        design = design_of(_label(point), study.simulator, found, gain, delivered)
        designs.append(replace(design, requirements=judged))
        notes.add(_label(point), study, found)
        rounding.add(study)
        if found.rounds and len(points) <= MOST_CURVES:
            curves.append(found)
        ages, invented = ages or study.simulator.ages, invented or study.invented_life
        most_runs = max(most_runs, found.sampled.runs)
        if found.interrupted or effort.stop.is_set():
            break
    assumptions, of_points = notes.shared(effort.seed)
    warnings = []  # of the sweep itself. They come first, as a screen drops the last ones
    if len(designs) < len(points):
        warnings.append(f"Interrupted after {len(designs)} of {len(points)} points.")
    warnings += unlike_rounds(designs, keys.values())
    unrounded: tuple[Unrounded, ...] = ()
    if len(designs) == len(points) and not invented:
        unrounded = rounding.unrounded(map(study_at, points), designs, times, effort, method)
    (assumptions if invented else warnings).extend(rounding.caveats())
    ranged = Ranged(tuple(designs))
    if len(designs) == len(points):
        ranged = unsure.ranged(
            designs,
            lambda place: study_at(points[place]).simulator,
            times,
            effort,
            method,
            times_asked=bool(asked_times),
        )
    warnings += [*unsure.set_aside(), *ranged.warnings]
    points = points[: len(designs)]
    result = Sweep(
        times_s=times,
        ages=ages,
        invented_life=invented,
        points=tuple(points),
        designs=ranged.designs,
        assumptions=(*assumptions, *ranged.assumptions),
        warnings=(*warnings, *default_warnings(first.stated, keys), *of_points),
        provenance=provenance(origin, effort.seed, most_runs),
        charts=(),
        guesses=contrasts.guesses(keys.values()),
        times_asked=bool(asked_times),
        plausible=ranged.ranking,
        maps=contrasts.maps,
        first_flat=contrasts.first_flat,
        unrounded=unrounded,
        _origin=origin.with_files(sorted(files - set(origin.files))),
    )
    return notes.methods.added_to(replace(result, charts=tuple(sweep_charts(result, curves))))


def _usual_time(study: Study) -> tuple[float, ...]:
    """Return the middle one of the times that suit a network. For solar nodes, it is the start."""
    return study.times[:1] if is_solar(study.simulator.network) else study.times[2:3]


def _flag(key: str) -> str:
    return key.lstrip("-").replace("-", "_")


def _scenario_key(key: str) -> str:
    """Return the dotted key that a varied key or flag sets."""
    flag = FLAGS.get(_flag(key))
    return flag.sets if flag and flag.sets else key.removeprefix("defaults.")


def _label(point: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in point.items())


def _points(vary: Mapping[str, str | Iterable[object]]) -> list[dict[str, str]]:
    if not isinstance(vary, Mapping):
        raise InputError(f"{quoted(vary)} is not a mapping", 'Write vary={"range": "6m:12m:7"}.')
    if not vary:
        raise InputError("nothing is varied", "Add, say, --vary range=6m:12m:7.")
    axes = []
    for key, given in vary.items():
        with located(place=f"--vary {key}"):
            axes.append(_values(given))
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise LimitError(f"{count:,} points are more than {MOST_POINTS:,}", "Vary fewer values.")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def _values(given: str | Iterable[object]) -> list[str]:
    """Return the values that a list, a text with commas or "FIRST:LAST:COUNT" stands for.

    >>> _values("6m:12m:3"), _values("weibull(1 y, 2),never"), _values("12 h:2 days:2")
    (['6 m', '9 m', '12 m'], ['weibull(1 y, 2)', 'never'], ['12 h', '48 h'])
    >>> _values("0.9:0.999:8")[1], _values("5m:10m:4")[1]
    ('0.91414', '6.667 m')
    """
    if not isinstance(given, str):
        values = list(map(str, given if isinstance(given, Iterable) else [given]))
    elif ":" in given and FIT not in given.lower():
        values = _span(given)
    else:
        values = [value.strip() for value in re.split(r",(?![^()]*\))", given)]
    if not values or not all(values):
        raise InputError("a value is missing", "Write, say, 0.7,0.9 or 6m:12m:7.")
    return values


def _span(text: str) -> list[str]:
    *ends, steps = (part.strip() for part in text.split(":"))
    matches = [NUMBER_AND_UNIT.fullmatch(end) for end in ends]
    if len(matches) != 2 or matches[0] is None or matches[1] is None:
        raise InputError(f"{quoted(text)} is not FIRST:LAST:COUNT", "Write, say, 6m:12m:7.")
    first, last, unit = float(matches[0][1]), float(matches[1][1]), matches[0][2] or ""
    if unit != (matches[1][2] or ""):
        if (dimension := dimension_of(ends[0])) is None:
            raise InputError(f"{quoted(text)} mixes units", "Give both ends the same unit.")
        last = parse_quantity(ends[1], dimension) / (unit_size(unit, dimension) or 1.0)
    if (count := parse_count(steps, minimum=2)) > MOST_POINTS:
        raise LimitError(f"{count:,} points are more than {MOST_POINTS:,}", "Take fewer steps.")
    gap = "" if unit in {"", "%"} else " "
    values, step = np.linspace(first, last, count), abs(last - first) / (count - 1)
    if 0 < step < math.inf:  # four digits of the step, so that a value is short enough to read
        values[1:-1] = values[1:-1].round(3 - math.floor(math.log10(step)))
    return [f"{value:.12g}{gap}{unit}" for value in values]
