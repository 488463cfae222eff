"""The answer for a ring, and how it is put together from a solver's numbers."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.charts import Chart, Series
from meshlife.model.energy import COSTLY_PACKET
from meshlife.model.estimate import Method
from meshlife.model.json_types import IntArray, NumberArray, Unbounded, UnboundedArray
from meshlife.model.notes import Guess, listed
from meshlife.model.units import DAY, time_unit
from meshlife.papers.batteries import MAINS, shelf_life_guesses, spelled
from meshlife.papers.inputs import example_guesses, round_step
from meshlife.papers.ring.parameters import RingParameters
from meshlife.results.base import Result
from meshlife.results.facts import Provenance, provenance

_MOST_CHARTED = 3
_MOST_INDENTED = 5000


@dataclass(frozen=True, eq=False)
class Performance:
    """How one protocol does. Rows follow the reported nodes; a time that never comes is infinite.

    The `backup_` fields compare it with no_backup, and are None for that, for a line and unless
    batteries are exponential and solved exactly.
    """

    availability: NumberArray  # columns follow the times
    duration_s: UnboundedArray  # when availability has fallen to each level (columns)
    mean_time_to_loss_s: UnboundedArray  # until the node is dead or cut off
    all_alive: NumberArray  # at each time (eq. 3)
    mean_time_to_first_death_s: Unbounded
    dies_first: NumberArray  # for all n nodes (eq. 4); one flooded packet can kill two
    backup_gain: NumberArray | None = None  # eq. 12, first term: it reaches by the other side
    backup_cost: NumberArray | None = None  # the second: the extra load has cut its own side
    #: When the cost first exceeds the gain; 0 if from the start.
    backup_stops_paying_s: UnboundedArray | None = None
    backup_pays_again_s: UnboundedArray | None = None
    #: Of the first six, if simulated.
    standard_error: dict[str, UnboundedArray | Unbounded] | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver hands to `assemble`."""

    method: Method
    times: Floats
    protocols: Mapping[str, Performance]
    curve: Callable[[str, int, Floats], Floats]  # protocol, row and any times to availabilities
    runs: int = 0
    seed: int = 0
    interrupted: bool = False


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RingResult(Result):
    """The availability of a ring's nodes.

    The fields from `availability` to `standard_error` are those of `Performance`, for `protocol`.
    `protocols` has one for each of the four, or for the line.
    """

    kind: ClassVar[str] = "ring"

    protocol: str
    method: Method
    n: int
    nodes: IntArray
    times_s: UnboundedArray
    levels: NumberArray
    availability: NumberArray
    duration_s: UnboundedArray
    duration_whole_days: list[list[int | None]]
    mean_time_to_loss_s: UnboundedArray
    all_alive: NumberArray
    mean_time_to_first_death_s: Unbounded
    dies_first: NumberArray
    standard_error: dict[str, UnboundedArray | Unbounded] | None
    protocols: Mapping[str, Performance]
    guesses: tuple[Guess, ...] = ()  # what decides the answer and was not measured
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance

    def _json_chunks(self) -> Iterator[str]:
        if self.availability.size < _MOST_INDENTED:
            yield from super()._json_chunks()
        else:  # indenting would take longer than solving
            yield json.dumps(self.to_dict(), separators=(",", ":"), allow_nan=False) + "\n"


def reported(ring: RingParameters) -> Ints:
    """Return the numbers of the nodes to report on."""
    return np.arange(1, ring.n + 1) if ring.nodes is None else np.array(ring.nodes)


def _span(mean_lives: Floats, otherwise: float) -> float:
    """Return a time by which the first of these nodes to go is probably lost."""
    return 2.5 * float(mean_lives.min() if np.isfinite(mean_lives).any() else otherwise)


def instants(ring: RingParameters, mean_lives: Floats, first_death: float) -> Floats:
    """Return the ring's own times, or else round ones that suit these mean times to loss."""
    if ring.times is not None:
        return np.array(ring.times)
    span = _span(mean_lives, first_death)
    _, unit = time_unit(span / 40)
    return round_step(span / 80 / unit) * unit * np.array([0.0, 1, 2, 5, 10, 20, 50])


def assemble(ring: RingParameters, solution: Solution) -> RingResult:
    """Return the result of a solved ring."""
    chosen = solution.protocols[ring.protocol]
    return RingResult(
        protocol=ring.protocol,
        method=solution.method,
        n=ring.n,
        nodes=reported(ring),
        times_s=solution.times,
        levels=np.array(ring.levels),
        availability=chosen.availability,
        duration_s=chosen.duration_s,
        duration_whole_days=[
            [int(time // DAY) if np.isfinite(time) else None for time in row]
            for row in chosen.duration_s.tolist()
        ],
        mean_time_to_loss_s=chosen.mean_time_to_loss_s,
        all_alive=chosen.all_alive,
        mean_time_to_first_death_s=chosen.mean_time_to_first_death_s,
        dies_first=chosen.dies_first,
        standard_error=chosen.standard_error,
        protocols=solution.protocols,
        guesses=_guesses(ring, chosen),
        charts=_charts(ring, solution),
        assumptions=_assumptions(ring, solution),
        warnings=_warnings(ring, solution),
        provenance=provenance(ring._origin, solution.seed, solution.runs),
        _origin=ring._origin,
    )


def _charts(ring: RingParameters, solution: Solution) -> tuple[Chart, ...]:
    nodes, chosen = reported(ring), solution.protocols[ring.protocol]
    lives, lasts = chosen.mean_time_to_loss_s, chosen.duration_s[:, 0]
    rows = (
        range(nodes.size)
        if nodes.size <= _MOST_CHARTED
        else [int((lasts <= lasts.min() * (1 + 1e-8)).argmax())]
    )
    first_death = min(p.mean_time_to_first_death_s for p in solution.protocols.values())
    charts = []
    for row in rows:
        times = np.linspace(0, _span(lives[row : row + 1], first_death), 121)
        lines = [
            Series(name, times, solution.curve(name, row, times)) for name in solution.protocols
        ]
        title = f"Availability of node {nodes[row]}"
        charts.append(Chart(title, "Time", "Availability", lines, "time", "share"))
    everyone = np.arange(1, ring.n + 1)
    firsts = [Series(name, everyone, p.dies_first) for name, p in solution.protocols.items()]
    return (
        *charts,
        Chart("Who dies first", "Node", "Chance of being first", firsts, y_axis="share"),
    )


def _guesses(ring: RingParameters, chosen: Performance) -> tuple[Guess, ...]:
    guesses = [*example_guesses(ring._origin)]
    if ring.memoryless:
        guesses.append(Guess("battery_law", "batteries are exponential (real cells are not)"))
    return (*guesses, *shelf_life_guesses(float(chosen.duration_s[:, 0].min())))


def _between(values: Floats, unit: str) -> str:
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _assumptions(ring: RingParameters, solution: Solution) -> tuple[str, ...]:
    send, relay = (_between(cost * 1e3, "mJ") for cost in ring.packet_costs())
    said = [
        f"A packet costs {send} to send and {relay} to relay. Only batteries fail, links lose "
        "nothing, and nothing is repaired."
    ]
    if not ring.is_line:
        split = ring.first_side
        after = "also after" if ring.flood_after_failure else "until"
        shares = _between(ring.first_shares("URT") * 100, "%").replace(" %", "%")
        said.append(
            f"Under no_backup and UMH {split} of the {ring.n} nodes send towards node 1; under URT "
            f"{shares} of each node's packets do. BID floods {after} the first death."
        )
    if solution.runs:
        laws = list(dict.fromkeys(map(spelled, ring.batteries)))
        lives = "" if solution.method == "exact" else f", in {solution.runs:,} simulated lives"
        said.append(f"Batteries follow {listed(laws, 2)} and drain at their mean power{lives}.")
    return tuple(said)


def _realistic(ring: RingParameters) -> str:
    """Return what to write in the file for the same batteries with a spread of 10%."""
    if ring.battery is None:
        return 'battery_law = "gamma" and battery_cv = 0.1'
    cell = next(law for law in ring.batteries if law != MAINS)
    return f'battery = "gamma({cell.mean:g} J, 0.1)"'


def _warnings(ring: RingParameters, solution: Solution) -> tuple[str, ...]:
    said, means = [], np.array([law.mean for law in ring.batteries])
    if ring.memoryless:
        said.append(
            "Batteries are exponential, as in the paper: one in ten holds under 11% of the mean. "
            "Real cells vary far less, which puts the first losses much later and can change which "
            f"protocol wins: try {_realistic(ring)}."
        )
    if solution.runs and (np.maximum(*ring.packet_costs()) > COSTLY_PACKET * means).any():
        said.append("One packet costs over 0.1% of a battery, so mean power misleads.")
    rarest = min(1 - max(ring.levels), min(ring.levels))
    if solution.interrupted:
        said.append(f"Interrupted after {solution.runs:,} lives: the errors are wider than asked.")
    elif solution.method != "exact" and solution.runs * rarest < 10:
        said.append(f"{solution.runs:,} lives are too few for these levels: raise --runs.")
    return tuple(said)
