"""`compare`: designs side by side, with the interval of their difference."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from meshlife.analysis.findings import caveats
from meshlife.analysis.paired import side_by_side, timelines
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import Method
from meshlife.analysis.study import (
    RequirementLike,
    Times,
    prepared,
    says_nothing_of_failure,
    times_of,
)
from meshlife.engines.montecarlo.effort import effort_from
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.results.designs import Comparison
from meshlife.results.provenance import provenance


def compare(
    designs: Mapping[str, Network] | Iterable[Network],
    *,
    require: RequirementLike | None = None,
    at: Times | None = None,
    method: Method = "auto",
    runs: int | None = None,
    precision: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Return the figures of each design, and its gain over the first.

    `designs` are networks, or a mapping from names to networks. Parts with the same id meet the
    same fate in every design, so a difference is known far better than either figure. The other
    arguments are those of `assess`.
    """
    names, networks = _named(designs)
    simulations = [Simulation(prepared(network, require)) for network in networks]
    effort = effort_from(
        runs=runs,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
    )
    times = (times_of(at) if at is not None else ()) or simulations[0].default_times()
    found = timelines(simulations, times, effort, method)
    invented = [says_nothing_of_failure(network) for network in networks]
    notes = caveats.Gathered()
    for name, simulation, one, is_invented in zip(names, simulations, found, invented, strict=True):
        notes.add(name, simulation, one, invented=is_invented)
    assumptions, warnings = notes.shared(seed)
    if len({repr(simulation.network.requirement) for simulation in simulations}) > 1:
        warnings.append("The designs are held to different requirements. Give one with --require.")
    curves = [
        Series(name, one.sampled.curve_times, curve.value, curve.low, curve.high)
        for name, one in zip(names, found, strict=True)
        if len(curve := one.sampled.curve)
    ]
    ages = any(simulation.ages for simulation in simulations)
    title = "Chance that the requirement has held so far"
    origins = [network.origin for network in networks]
    return Comparison(
        times_s=times,
        ages=ages,
        invented_life=any(invented),
        designs=side_by_side(names, simulations, found, times, effort),
        assumptions=tuple(assumptions),
        warnings=tuple(warnings),
        provenance=provenance(origins[0], effort.seed, found[0].sampled.runs)
        | {"inputs_sha256": [origin.sha256 for origin in origins]},
        charts=(Chart(title, "Time", "Chance", curves, "time", "share"),) if ages else (),
        _inputs=tuple(file for origin in origins for file in origin.files),
    )


def _named(
    designs: Mapping[str, Network] | Iterable[Network],
) -> tuple[list[str], Sequence[Network]]:
    if isinstance(designs, Mapping):
        names, networks = list(map(str, designs)), list(designs.values())
    else:
        networks = [designs] if isinstance(designs, Network) else list(designs)
        paths = [getattr(getattr(n, "origin", None), "path", None) or "" for n in networks]
        names = [os.path.basename(path) for path in paths]
        if len(set(names)) < len(names):
            names = paths
        if len(set(names)) < len(names) or not all(names):
            names = [f"{name or 'design'} #{place}" for place, name in enumerate(names, 1)]
    if len(networks) < 2:
        raise InputError("there is nothing to compare with", "Give two designs or more.")
    return names, networks
