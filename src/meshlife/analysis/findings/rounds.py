"""What rounds add to an assessment: the deaths, what was delivered, two curves and the choices."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.engines.montecarlo.tally import Moments
from meshlife.engines.rounds.engine import Rounds
from meshlife.engines.rounds.jobs import FIGURES, RoundSums
from meshlife.engines.rounds.records import MARKS
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates
from meshlife.model.notes import counted
from meshlife.model.units import format_duration
from meshlife.results.rounds import RoundsFigures

_FEW_ROUNDS = 20


def rounds_findings(rounds: Rounds, sums: RoundSums) -> Findings:
    """Return the findings of a finished run."""
    means = dict(zip(FIGURES, _means(rounds, sums.figures).to_tuple(), strict=True))
    figures = RoundsFigures(
        round_s=rounds.options.round_s,
        policy=rounds.policy.name,
        energy_j=_energy(rounds),
        heads=rounds.options.heads if rounds.policy.elects else None,
        delivered_share=delivered_share(means["readings"].value, sums.live_nodes),
        **means,
    )
    sinks = np.flatnonzero(~rounds.is_node)
    lives = _means(rounds, sums.lost).put(sinks, Estimates.exact(np.full(sinks.size, np.inf)))
    return Findings(
        sections={
            "rounds": figures,
            "first_death_s": figures.first_death_s,
            "half_dead_s": figures.half_dead_s,
            "last_death_s": figures.last_death_s,
        },
        node_columns={"life_s": lives},
        assumptions=list(choices(rounds)),
        warnings=list(_flat_at_once(figures, int(rounds.is_node.sum()))),
        charts=list(
            curve_charts(rounds, sums.live_nodes, sums.energy_left, rounds.is_deterministic)
        ),
    )


def delivered_share(readings: float, live_nodes: Moments) -> float | None:
    """Return the readings delivered for each live node and round, from the curve of those.

    The curve's steps make it up to 1% too low.
    """
    made = float(live_nodes.total[:-1] @ np.diff(MARKS)) / live_nodes.runs
    return float(readings / made) if made else None


def _flat_at_once(figures: RoundsFigures, nodes: int) -> Iterator[str]:
    first, half = figures.first_death_s.value, figures.half_dead_s.value
    if 1 <= round(first / figures.round_s) <= 2 and half <= _FEW_ROUNDS * figures.round_s:
        yield (
            f"Nodes die in the very first rounds: check the units of the battery "
            f"({figures.energy_j / nodes:.3g} J a node), of [radio] and of the distances."
        )


def _energy(rounds: Rounds) -> float:
    endowment = np.where(rounds.is_advanced, 1 + rounds.options.extra_energy, 1.0)
    joules = rounds.energy.mean_capacity * rounds.energy.usable * endowment
    if rounds.energy.level is not None:
        joules = joules * rounds.energy.level
    return float(joules[rounds.is_node].sum())


def _means(rounds: Rounds, sums: Moments) -> Estimates:
    """Where all runs agree by luck, allow for unseen ones as far off as the figure is large."""
    mean = sums.total / sums.runs
    if rounds.is_deterministic:
        return Estimates.exact(mean)
    return sums.estimates(step=np.where(mean > 0, mean, 1.0))


def choices(rounds: Rounds) -> Iterator[str]:
    """Yield the radio, the policy and their numbers, as sentences."""
    radio, options, policy = rounds.radio, rounds.options, rounds.policy
    far = ""
    if math.isfinite(radio.crossover):
        far = f" (from {radio.crossover:.3g} m on, {radio.far_amplifier * 1e12:g} pJ a bit and m⁴)"
    yield (
        f"In each round of {format_duration(options.round_s)}, every live node makes a reading of "
        f"{radio.packet_size:,g} bits. Sending or receiving takes {radio.electronics * 1e9:g} nJ a "
        f"bit, the amplifier {radio.amplifier * 1e12:g} pJ a bit and m²{far}, and fusing "
        f"{radio.aggregation * 1e9:g} nJ a bit and signal. Listening, sensing and control messages "
        "are free, which flatters the policies that need them."
    )
    how = f": {policy.description}" if policy.description else ", a scheme given as a function"
    heads = f", with {100 * options.heads:g}% as heads" if policy.elects else ""
    counts = ", the electronics included" if options.count_electronics else ""
    yield f"The policy is {policy.name}{how}{heads}{counts}."
    if advanced := int(rounds.is_advanced.sum()):
        times = f"{1 + options.extra_energy:g} times"
        yield f"The batteries of {counted(advanced, 'advanced node')} hold {times} as much."
    if absent := int((rounds.is_node & ~rounds.can_die).sum()):
        yield f"The deaths leave out {counted(absent, 'node')} that can never start."
    if options.link_up < 1:
        yield f"A pair of nodes can talk, for a whole life, with chance {options.link_up:g}."
    if options.pdr < 1:
        retries = counted(options.retries, "retry", "retries")
        again = f"with up to {retries}" if options.retries else "and is not repeated"
        yield f"An attempt to send arrives with chance {options.pdr:g}, {again}."
    if options.is_lossy:
        yield "The policy does not know of these losses."


def curve_charts(rounds: Rounds, live: Moments, energy: Moments, exact: bool) -> Iterator[Chart]:
    """Yield the live nodes and the energy left, from their moments at each of MARKS."""
    shown = slice(int(np.count_nonzero(live.total)) + 1)
    curves = (
        ("Live nodes", "Nodes", live, int(rounds.is_node.sum())),
        ("Energy left", "Joules", energy, math.inf),
    )
    for title, unit, moments, most in curves:
        mean = moments.estimates(step=0.0)[shown]
        band = (None, None) if exact else (mean.low, np.minimum(mean.high, most))
        yield Chart(
            title, "Round", unit, [Series(rounds.policy.name, MARKS[shown], mean.value, *band)]
        )
