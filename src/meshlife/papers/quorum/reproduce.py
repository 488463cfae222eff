"""The three worked examples of the quorum paper, recomputed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.engines import exact
from meshlife.engines.problem import Problem
from meshlife.engines.sampling import lives
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.loading import read_files
from meshlife.formats.scenario.examples import example_path
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates
from meshlife.model.units import YEAR
from meshlife.papers.polynomials import power_basis, spelled
from meshlife.papers.printed import Reproduction
from meshlife.papers.quorum.model import Quorum
from meshlife.papers.quorum.replications import normal_quantile, replications
from meshlife.results.reproduction import Printed

# Table 2, and the result of section 4.4. Times are in years.
_RUNS, _EPSILON, _CONFIDENCE, _PALLET_MTTF = 110_000, 0.003, 0.99, 0.949


def reproduce() -> Reproduction:
    """Return every printed value beside ours."""
    mesh = Quorum.example()
    pallet = Problem.of(read_files([example_path("pallet.toml")], ReadOptions()))
    drawn = lives(pallet, _RUNS, 0)
    return Reproduction(
        "quorum",
        "Jäggle, Neidig, Grosch and Dressler, model-based reliability evaluation",
        [*_full_mesh(mesh), *_star(), *_pallet(drawn / YEAR)],
        [
            replace(mesh.solve().charts[0], title="Figure 3: one sensor, and 2 out of 4"),
            _figure_6(drawn, mesh),
        ],
        [
            "Figure 4 is taken to be a star round S1, as equation 12 implies.",
            "Algorithm 2 is run on a fresh copy of the links in each replication, and draws each "
            "link once. As printed, it never restores them, and draws each twice.",
        ],
        highlights=["Section 4.4: MTTF of the pallet"],
    )


def _polynomial(label: str, printed: str, coefficients: list[int]) -> Printed:
    ours = spelled(coefficients, "r")
    return Printed(label, printed, ours, ours == printed)


def _full_mesh(mesh: Quorum) -> Iterator[Printed]:
    result = mesh.solve(at="7 years")
    yield _polynomial("Equation 9: full mesh", "5r^2 - 6r^3 + 2r^4", mesh._mesh.polynomial())
    yield Printed.rounded("Equation 11: its MTTF", "2", result.mttf_s.value / YEAR, unit="years")
    late = result.works[0].value
    yield Printed(
        "Section 4.2: reliability at 7 years", 0, late, late == 0, "It is small, but never zero."
    )


def _star() -> Iterator[Printed]:
    star = Problem.of(read_files([example_path("pallet-star.toml")], ReadOptions()))
    coefficients = power_basis(exact.polynomial(star, over="nodes"))
    yield _polynomial("Equation 13: fixed topology", "3r^2 - 3r^3 + r^4", coefficients)
    solved = exact.solve(star, [0.0], insist=True)
    assert solved and solved.mttf
    yield Printed.rounded("Equation 14: its MTTF", "1.5", solved.mttf.value / YEAR, unit="years")


def _pallet(years: Floats) -> Iterator[Printed]:
    mean, variance = float(years.mean()), float(years.var(ddof=1))
    error = normal_quantile(_CONFIDENCE) * (variance / years.size) ** 0.5
    agrees = abs(mean - _PALLET_MTTF) <= _EPSILON + error
    why = (
        f"The printed {_PALLET_MTTF} years does not reproduce. Not all lines of Figure 5 could be "
        f"read; our reconstruction (pallet.toml) gives {mean:.3f} ± {error:.3f} at 99% confidence. "
        "The printed value is neither confirmed nor refuted."
    )
    label = "Section 4.4: MTTF of the pallet"
    yield Printed(label, _PALLET_MTTF, round(mean, 4), agrees, "" if agrees else why, "years")
    needed = replications(variance, _EPSILON, _CONFIDENCE)
    yield Printed(
        "Table 2: replications",
        _RUNS,
        needed,
        _RUNS - 10_000 < needed <= _RUNS,
        "By equation 15, with the variance of the reconstruction, rounded up to ten thousands.",
    )


def _figure_6(drawn: Floats, mesh: Quorum) -> Chart:
    times = np.linspace(0, 4 * YEAR, 161)
    works = Estimates.from_counts(
        drawn.size - np.searchsorted(np.sort(drawn), times, "right"), drawn.size
    )
    return Chart(
        "Figure 6: one sensor, and the pallet",
        "Time",
        "Chance of still working",
        [
            Series("15 of 30, reconstructed", times, works.value, works.low, works.high),
            Series("One sensor", times, [mesh._life.survival(t) for t in times], style="dashed"),
        ],
        x_axis="time",
        y_axis="share",
    )
