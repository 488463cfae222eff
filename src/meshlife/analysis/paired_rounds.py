"""Designs that run in rounds, side by side: their paired gains, curves and unfair starts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from meshlife.analysis.layouts.intervals import gain_of
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.notes import listed
from meshlife.model.units import format_duration
from meshlife.results.designs import Design
from meshlife.results.rounds import RoundsGain

GAINED = tuple(field.name for field in fields(RoundsGain))
_LIKE_ENERGY = 0.001  # of the total
_SET_THE_ENERGY = {"battery", "advanced", "extra_energy", "nodes", "usable_share", "charge"}


def on_equal_runs(
    simulators: Sequence[Simulator],
    found: Sequence[Evaluation],
    times: Sequence[float],
    effort: Effort,
    method: Method,
) -> list[Evaluation]:
    """Give each design the runs of the one that took most, so that gains match the means."""
    most, equal = max(one.sampled.runs for one in found), list(found)
    with effort.until_stopped():
        for place, (simulator, one) in enumerate(zip(simulators, found, strict=True)):
            runs = min(most, simulator.affordable_runs(times, effort) or most)
            if one.sampled.runs < runs and not one.deterministic:
                effort.poll()
                again = simulator.evaluate(times, replace(effort, runs=runs), method=method)
                equal[place] = one if again.interrupted else again
    return equal


def rounds_gain(base: Floats, own: Floats, pair: Sequence[Simulator]) -> RoundsGain:
    """Return the mean differences of GAINED x lives, with the paired t-test's intervals."""
    gains, steps = {}, round_steps(*pair)
    for name, first, other in zip(GAINED, base, own, strict=True):
        if all(one.is_deterministic for one in pair):
            gains[name] = Estimate.exact(other[0] - first[0])
        else:
            gains[name] = figure_gain(first, other, steps.get(name))
    return RoundsGain(**gains)


def figure_gain(base: Floats, own: Floats, step: float | None) -> Estimate:
    """Return the gain in one figure. Unseen pairs differ by a `step`, or by the figure's size."""
    return gain_of(own - base, step or float(max(own.max(), base.max())) or 1.0)


def round_steps(*simulators: Simulator) -> dict[str, float]:
    """Return how much one more round adds to each figure. Runs that all agree allow for that.

    There are none if hardware can fail: a failure that no run showed may take far more.
    """
    networks = [one.network for one in simulators]
    if not all(one.network.in_rounds and one.problem.is_deterministic for one in simulators):
        return {}
    length = max(network.routing.stated()["round"] for network in networks)
    nodes = max(len(network) - len(network.sinks) for network in networks)
    return {name: length if name.endswith("_s") else nodes for name in ("life_s", *GAINED)}


def rounds_charts(names: Sequence[str], found: Sequence[Evaluation]) -> list[Chart]:
    """Return the live nodes and the energy left, each with a curve for every design."""
    charts = []
    for alike in zip(*(one.findings.charts for one in found), strict=True):
        curves = [replace(one.series[0], label=n) for n, one in zip(names, alike, strict=True)]
        charts.append(replace(alike[0], series=curves))
    return charts


def unlike_rounds(designs: Sequence[Design], varied: Iterable[str] = ()) -> Iterator[str]:
    """Yield warnings of an unfair start. What the dotted keys in `varied` set is the question."""
    keys = {dotted.rpartition(".")[2] for dotted in varied}
    figures = [(design.name, design.rounds) for design in designs if design.rounds]
    if figures and len(figures) < len(designs):
        in_rounds = listed([name for name, _ in figures], 3)
        yield f"Only some designs run in rounds, with their radio model: {in_rounds}."
    energies = np.array([one.energy_j for _, one in figures])
    if figures and np.ptp(energies) > _LIKE_ENERGY * energies.max() and not keys & _SET_THE_ENERGY:
        ends = figures[energies.argmax()], figures[energies.argmin()]
        most, least = (f"{one.energy_j:,.4g} J in {name}" for name, one in ends)
        remedy = ""
        if ends[0][1].policy == "sep":
            remedy = " sep has advanced nodes by default: state routing.advanced for them all."
        yield f"The designs start with different total energy: {most}, {least}.{remedy}"
    heads = sorted((one.heads, one.policy, name) for name, one in figures if one.heads)
    if heads and "heads" not in keys:
        (fewest, policy, name), (most_heads, other_policy, other) = heads[0], heads[-1]
        if fewest < most_heads and policy != other_policy:
            yield (
                f"The shares of heads differ, which alone can decide who leads: {100 * fewest:g}% "
                f"in {name}, {100 * most_heads:g}% in {other}. State routing.heads for them all."
            )
    lengths = sorted({one.round_s for _, one in figures})
    if len(lengths) > 1 and "round" not in keys:
        yield (
            f"The rounds differ in length, from {format_duration(lengths[0])} to "
            f"{format_duration(lengths[-1])}, so a later death may be no more rounds."
        )
