"""The pallet: any K of N sensors hold its data, and only some of them reach the reader."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError, LimitError, located
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.laws import Law
from meshlife.model.network import Network
from meshlife.model.notes import counted
from meshlife.model.units import (
    format_duration,
    parse_count,
    parse_probability,
    time_unit,
    to_si,
)
from meshlife.papers import inputs
from meshlife.papers.quorum.mesh import FullMesh
from meshlife.papers.quorum.replications import normal_quantile, replications
from meshlife.papers.quorum.result import QuorumResult, SimulatedLife
from meshlife.results.facts import provenance

MAX_NODES = 10_000_000
MAX_LINKED_NODES = 5_000
MAX_REPLICATIONS = 200_000_000
_PILOT_RUNS = 10_000
_LEAST_RUNS = 100  # the mean of fewer is far from normal
_BLOCK = 1 << 20

_ASSUMPTIONS = (
    "Every sensor hears every other, links and the reader never fail, and sensors fail "
    "independently and for good. For any other layout use: assess --require cluster=K.",
)


@dataclass(frozen=True, kw_only=True)
class Quorum(FileModel):
    """A full mesh that works while `need` of its sensors live, one of them critical.

    `solve` gives the chance that it still works at each time, and its mean life. Sensors fail
    independently and for good; links and the reader never fail.

    Parameters
    ----------
    nodes : int
        The number of sensors, N.
    need : int
        How many must live, K.
    critical : int, optional
        How many have a link to the reader, C. By default all of them.
    node_life : Law or str
        The law of each sensor's life, such as "weibull(6 years, 1.5)".

    Raises
    ------
    InputError
        If a value cannot be read, or `need` or `critical` is not from 1 to `nodes`.
    LimitError
        If there are over 10 million sensors.

    References
    ----------
    Jäggle, Neidig, Grosch and Dressler, "Introduction to Model-based Reliability Evaluation of
    Wireless Sensor Networks", sections 4.1 and 4.2.

    Examples
    --------
    >>> pallet = Quorum(nodes=4, need=2, critical=2, node_life="exponential(2 years)")
    >>> round(pallet.solve(at="1 year").works[0].value, 4)
    0.7713
    """

    nodes: int
    need: int
    critical: int | None = None
    node_life: Law | str

    def __post_init__(self) -> None:
        inputs.settle(self, {"nodes": _positive, "node_life": Law.parse})
        inputs.settle(self, {"need": self._subset, "critical": self._subset})
        if self.nodes > MAX_NODES:
            raise LimitError(f"the limit is {MAX_NODES:,} sensors", "Check the number of nodes.")

    def _subset(self, value: object) -> int:
        if (count := _positive(value)) > self.nodes:
            raise InputError(
                f"{count:,} is more than the {counted(self.nodes, 'sensor')} of the mesh",
                f"Give at most {self.nodes}, or raise nodes to {count}.",
            )
        return count

    @property
    def _mesh(self) -> FullMesh:
        return FullMesh(self.nodes, self.need, self.critical or self.nodes)

    @property
    def _life(self) -> Law:
        return Law.parse(self.node_life)

    def solve(
        self,
        *,
        at: Any = (),
        precision: float | str | None = None,
        confidence: float | str | None = None,
        seed: int = 0,
    ) -> QuorumResult:
        """Return the exact chance that the mesh still works at each time, and its mean life.

        Parameters
        ----------
        at : str, float or list, optional
            The times to report on, as text with a unit or as seconds. By default round ones on the
            scale of the median life.
        precision : str or float, optional
            Also simulate the mean life, with the replications that equation 15 asks for to come
            this close. It is a time, or a share of the mean life such as "1%". A number is seconds.
        confidence : str or float, optional
            How sure that precision must be. By default 95%.
        seed : int, default 0
            The seed of that simulation.

        Returns
        -------
        QuorumResult
            `works` and `fails` are the chances at each of `times_s`, and `mttf_s` is the mean life.
            `simulation` is None without a `precision`.

        Raises
        ------
        InputError
            If an argument is wrong, a `confidence` has no `precision`, or a life that is certain is
            to be simulated.
        LimitError
            If the precision needs over 200 million replications.

        Examples
        --------
        >>> pallet = Quorum(nodes=30, need=15, critical=6, node_life="exponential(2 years)")
        >>> round(pallet.solve().mttf_s.value / 86400)
        542
        """
        if precision is None and confidence is not None:
            raise InputError(
                "a confidence was given without a precision",
                'Add one, as in --precision "0.003 years", or leave the confidence out.',
            )
        mesh, life = self._mesh, self._life
        mean, median = mesh.mean_life(life), mesh.time_when(life, 0.5)
        with located(place="at"):
            times = [to_si(time, "time") for time in (at if inputs.is_list(at) else [at])]
        times = times or _round_times(median.value)
        works, fails = mesh.chances_at(life, times)
        simulation = None
        if precision is not None:
            with located(place="seed"):
                seed = parse_count(seed)
            simulation = self._simulate(_error_allowed(precision, mean), confidence, seed)
        return QuorumResult(
            nodes=mesh.nodes,
            need=mesh.need,
            critical=mesh.critical,
            node_life=life.spell(),
            times_s=tuple(times),
            works=Estimates.exact(works).to_tuple(),
            fails=Estimates.exact(fails).to_tuple(),
            sensor_alive=tuple(map(life.survival, times)),
            mttf_s=mean,
            b10_s=mesh.time_when(life, 0.9),
            median_s=median,
            mttf_ceiling_s=replace(mesh, critical=mesh.nodes).mean_life(life),
            sensor_mttf_s=life.mean,
            simulation=simulation,
            guesses=inputs.example_guesses(self._origin),
            charts=(self._chart(times),),
            assumptions=_ASSUMPTIONS,
            warnings=(),
            provenance=provenance(self._origin, seed, simulation.replications if simulation else 0),
            _origin=self._origin,
        )

    def _simulate(self, epsilon: float, confidence: float | str | None, seed: int) -> SimulatedLife:
        mesh, life, rng = self._mesh, self._life, np.random.default_rng(seed)
        if life.name in {"never", "fixed"}:
            raise InputError(
                f"with the law {life} the life is certain, so there is nothing to simulate",
                "Leave the precision out.",
            )
        with located(place="confidence"):
            level = parse_probability(0.95 if confidence is None else confidence)
            z = normal_quantile(level)
        pilot = mesh.draw_lives(life, _PILOT_RUNS, rng)
        centre, variance = float(pilot.mean()), float(pilot.var(ddof=1))
        runs = max(replications(variance, epsilon, level), _LEAST_RUNS)
        if runs > MAX_REPLICATIONS:
            finest = 1.01 * z * math.sqrt(variance / MAX_REPLICATIONS)
            raise LimitError(
                f"that precision needs {runs:.3g} replications, and the limit is "
                f"{MAX_REPLICATIONS:,}",
                f'The finest is "{format_duration(finest).replace(",", "")}". '
                "Without a precision, the answer is exact.",
            )
        total = squares = 0.0
        for start in range(0, runs, _BLOCK):
            gaps = mesh.draw_lives(life, min(_BLOCK, runs - start), rng) - centre
            total, squares = total + gaps.sum(), squares + (gaps**2).sum()
        stderr = math.sqrt((squares - total**2 / runs) / (runs - 1) / runs)
        mean = Estimate.from_mean(centre + total / runs, stderr, floor=0)
        return SimulatedLife(epsilon, level, _PILOT_RUNS, variance, runs, mean, z * stderr)

    def _chart(self, asked: Sequence[float]) -> Chart:
        mesh, life = self._mesh, self._life
        end = mesh.time_when(life, 0.002).value
        times = np.linspace(0, 1.1 * end if 0 < end < math.inf else max(*asked, 1.0), 201)
        return Chart(
            "Chance of still working",
            "Time",
            "Chance",
            [
                Series(f"{mesh.need:,} of {mesh.nodes:,}", times, mesh.chances_at(life, times)[0]),
                Series("One sensor", times, [life.survival(t) for t in times], style="dashed"),
            ],
            x_axis="time",
            y_axis="share",
        )

    def to_network(self) -> Network:
        """Return the same mesh as a network for `assess`.

        Returns
        -------
        Network
            The reader "S0" and the sensors "S1" to "SN", of which the first C are critical. The
            requirement is a cluster of `need` sensors.

        Raises
        ------
        LimitError
            If there are over 5,000 sensors, whose links are too many to list.

        Examples
        --------
        >>> Quorum(nodes=4, need=2, critical=2, node_life="exponential(2 years)").to_network()
        <Network: 5 nodes, 8 links, 1 sink>
        """
        if self.nodes > MAX_LINKED_NODES:
            raise LimitError(
                f"a full mesh of {self.nodes:,} sensors has too many links to list",
                f"The limit is {MAX_LINKED_NODES:,} sensors. solve() needs no links.",
            )
        ends = np.column_stack(np.triu_indices(self.nodes + 1, 1))
        ends = ends[(ends[:, 0] > 0) | (ends[:, 1] <= self._mesh.critical)]
        network = Network.build([f"S{row}" for row in range(self.nodes + 1)], ends)
        return (
            network.with_sinks(["S0"])
            .with_defaults(node={"life": self._life})
            .with_requirement({"cluster": self.need})
            .made_from(self._origin.files)
        )


def _positive(value: object) -> int:
    return parse_count(value, minimum=1)


def _error_allowed(precision: float | str, mean: Estimate) -> float:
    with located(place="precision"):
        if str(precision).strip().endswith("%"):
            return parse_probability(precision) * mean.value
        return to_si(precision, "time", positive=True)


def _round_times(median: float) -> list[float]:
    """Return 0, 1, 2, 5 and 10 years, or the like on the scale of this life."""
    unit = time_unit(median)[1]
    step = 10.0 ** math.floor(math.log10(median / unit)) if 0 < median < math.inf else 1.0
    return [multiple * step * unit for multiple in (0, 1, 2, 5, 10)]
