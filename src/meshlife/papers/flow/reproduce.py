"""Figures 2 to 5 of Wang et al., simulated points included, and the claims made of them."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Z95, Estimates
from meshlife.papers.flow import links, published
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.joint import Joint, delivered_packets
from meshlife.papers.flow.model import Flow
from meshlife.papers.flow.simulate import crossings, simulate
from meshlife.papers.flow.solve import energy_series
from meshlife.papers.printed import Reproduction, claim
from meshlife.results.reproduction import Printed

_RELAYS = (3, 4, 5)
_FIGURE_4 = (0.7, 0.8, 0.9)
_FIGURE_5 = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.99, 0.999)
_PACKETS, _CURVE_RUNS, _MEAN_RUNS = 20_000, 2000, 200
_BY_CHANCE = 4.5  # standard errors; 50 points pass it by chance once in 3,000 seeds


@dataclass(frozen=True, eq=False)
class _Life:
    """One curve of Figure 3 or 4, and the widest gaps between its versions."""

    series: list[Series]
    median_s: float
    exact_error: float  # simulated against exact, in standard errors
    product_error: float
    product_gap: float  # exact against the product, as a chance
    approximation_gap: float  # the product against its approximation


def reproduce() -> Reproduction:
    """Return the paper's claims beside our findings, and the data of its figures."""
    example = Flow.example()

    def flow(relays: int, reliability: float) -> Flow:
        return replace(example, relays=relays, link_reliability=reliability)

    life = functools.cache(lambda relays, reliability: _life(flow(relays, reliability)))
    parts = [
        _figure_2([flow(relays, 0.7) for relays in _RELAYS]),
        _figure_3([life(relays, 0.7) for relays in _RELAYS]),
        _figure_4([life(4, reliability) for reliability in _FIGURE_4]),
        _figure_5(flow),
    ]
    return Reproduction(
        "flow",
        "Wang et al., reliability of a data flow with multiple sending",
        [*(row for rows, _ in parts for row in rows), *_equations(example)],
        [chart for _, chart in parts],
        (
            "The paper gives its results only as plots, so its claims are checked and no number. "
            "The curves were not measured against the printed ones.",
            "Table 1 lacks the reference distance (1 m here), and its variance of '8 dB' is taken "
            "as a deviation of 2.83 dB. Relays are evenly spaced. The text does not list the link "
            "reliabilities of Figure 4.",
            f"Simulated points draw a fade for every copy on every hop: {_PACKETS:,} packets in "
            f"Figure 2, {_CURVE_RUNS:,} lives in Figures 3 and 4, and {_MEAN_RUNS} in Figure 5.",
        ),
        highlights=["Figure 4: eq. 34 against the exact chance"],
    )


def _errors(hits: Floats, trials: int, chances: Floats) -> float:
    """Return the widest gap from the expected hits in standard errors, of at least two hits."""
    deviation = np.sqrt(np.maximum(trials * chances * (1 - chances), 4.0))
    return float((np.abs(hits - trials * chances) / deviation).max())


def _points(label: str, x: Floats, hits: Floats, trials: int) -> Series:
    shares = Estimates.from_counts(hits, trials)
    return Series(label, x, shares.value, shares.low, shares.high, "points")


def _within(label: str, errors: float, why: str = "") -> Printed:
    agrees, printed = errors < _BY_CHANCE, "not printed" if label.endswith("ours") else "matches"
    return Printed(label, printed, f"{errors:.1f} std. errors", agrees, "" if agrees else why)


def _figure_2(flows: Sequence[Flow]) -> tuple[list[Printed], Chart]:
    rng, powers = np.random.default_rng(0), np.geomspace(5e-5, 3e-3, 61)
    series, curves, errors = [], [], []
    for flow in flows:
        curves.append(links.link_reliability(flow, powers))
        margins = links.margin_db(flow, powers[::5], flow.distances[0])
        tries = (crossings(flow, margin, (flow.hops, _PACKETS), rng) for margin in margins)
        hits = np.array([hops.all(axis=0).sum() for hops in tries])
        errors.append(_errors(hits, _PACKETS, curves[-1][::5]))
        series.append(Series(f"N = {flow.relays}", 1e3 * powers, curves[-1]))
        series.append(_points(f"simulated, N = {flow.relays}", 1e3 * powers[::5], hits, _PACKETS))
    rows = [
        claim("Figure 2: more power, better links", (np.diff(curves, axis=1) >= 0).all()),
        claim("Figure 2: more relays, better links", (np.diff(curves, axis=0) >= -1e-6).all()),
        _within("Figure 2: simulation against eq. 14", max(errors)),
    ]
    title = "Figure 2: link reliability by transmit power"
    return rows, Chart(title, "Transmit power, mW", "Link reliability", series, "log", "share")


def _failures(flow: Flow, runs: int) -> Floats:
    """Return simulated lives. Each setting has its own seed, so that points err independently."""
    return simulate(flow, runs, seed=round(1000 * (flow.relays + flow.link_reliability))).failure_s


def _life(flow: Flow) -> _Life:
    joint = Joint(Chain.of(flow))
    mean, label = joint.mean_time(), f", N = {flow.relays}, links {flow.link_reliability}"
    times = mean + math.sqrt(mean) * np.linspace(-5, 5, 61)
    series = energy_series(joint, times, label)
    exact, product, approximation = (curve.y for curve in series)
    failures = _failures(flow, _CURVE_RUNS)
    hits = (failures > times[::5, None]).sum(axis=1)
    return _Life(
        [*series, _points(f"simulated{label}", times[::5], hits, _CURVE_RUNS)],
        float(np.interp(0.5, exact[::-1], times[::-1])),
        _errors(hits, _CURVE_RUNS, exact[::5]),
        _errors(hits, _CURVE_RUNS, product[::5]),
        float((exact - product).max()),
        float(np.abs(approximation - product).max()),
    )


def _agreement(place: str, lives: Sequence[_Life]) -> list[Printed]:
    gap = max(life.approximation_gap for life in lives)
    return [
        _within(
            f"{place}: simulation against eq. 34",
            max(life.product_error for life in lives),
            "Eq. 34 takes the nodes to be independent, but they carry the same packets. It is a "
            "lower bound, and so steep that the gap is hard to see in a plot.",
        ),
        Printed(
            f"{place}: eq. 34 against the exact chance",
            "equal",
            f"up to {max(life.product_gap for life in lives):.2f} lower",
            all(life.product_gap < 1e-6 for life in lives),
            "Eq. 33 is right, but its factors are conditional and those of eq. 34 are not.",
        ),
        _within(f"{place}: simulation against ours", max(life.exact_error for life in lives)),
        Printed(f"{place}: eq. 36 against eq. 34", "matches", f"within {gap:.3f}", gap < 0.05),
    ]


def _life_chart(title: str, lives: Sequence[_Life]) -> Chart:
    series = [curve for life in lives for curve in life.series]
    return Chart(title, "Time", "All nodes have energy", series, "time", "share")


def _figure_3(lives: Sequence[_Life]) -> tuple[list[Printed], Chart]:
    rises = (np.diff([life.median_s for life in lives]) > 0).all()
    rows = [claim("Figure 3: more relays, longer life", rises), *_agreement("Figure 3", lives)]
    return rows, _life_chart("Figure 3: network reliability by number of relays", lives)


def _figure_4(lives: Sequence[_Life]) -> tuple[list[Printed], Chart]:
    falls = (np.diff([life.median_s for life in lives]) < 0).all()
    rows = [claim("Figure 4: better links, shorter life", falls), *_agreement("Figure 4", lives)]
    return rows, _life_chart("Figure 4: network reliability by link reliability", lives)


def _mean_lives(flow: Flow) -> tuple[float, ...]:
    """Return the MTTF exactly, by eq. 37, by eq. 38 and simulated, and the last one's error."""
    joint, failures = Joint(Chain.of(flow)), _failures(flow, _MEAN_RUNS)
    error = failures.std(ddof=1) / math.sqrt(_MEAN_RUNS)
    return joint.mean_time(), *published.mean_times(joint.chain, joint.span), failures.mean(), error


def _figure_5(flow: Callable[[int, float], Flow]) -> tuple[list[Printed], Chart]:
    table = np.array([[_mean_lives(flow(n, link)) for link in _FIGURE_5] for n in _RELAYS])
    exact, product, approximation, simulated, error = np.moveaxis(table, 2, 0)
    series = []
    for row, relays in enumerate(_RELAYS):
        low, high = (simulated[row] + sign * Z95 * error[row] for sign in (-1, 1))
        series += [
            Series(f"exact, N = {relays}", _FIGURE_5, exact[row]),
            Series(f"eq. 37, N = {relays}", _FIGURE_5, product[row], style="dashed"),
            Series(f"eq. 38, N = {relays}", _FIGURE_5, approximation[row], style="dashed"),
            Series(f"simulated, N = {relays}", _FIGURE_5, simulated[row], low, high, "points"),
        ]
    poor, fair = (delivered_packets(Chain.of(flow(3, link))) for link in (0.1, 0.7))
    near_one = Joint(Chain.of(flow(3, 1 - 1e-15))).mean_time()
    short, apart = (1 - product / exact).max(), np.abs(approximation / product - 1).max()
    rows = [
        claim(
            "Figure 5: better links, lower MTTF",
            (np.diff(exact, axis=1) < 0).all(),
            f"That counts energy alone. With 3 relays, links of 0.1 deliver {poor:.0f} packets "
            f"and links of 0.7 deliver {fair:.0f}.",
        ),
        claim("Figure 5: more relays, higher MTTF", (np.diff(exact, axis=0) > 0).all()),
        claim(
            "Figure 5: MTTF nears 0 as links near 1",
            near_one < exact[0, 0] / 50,
            f"Slowly: with 3 relays it is {exact[0, -1]:.0f} s at {_FIGURE_5[-1]}, and "
            f"{near_one:.0f} s at 15 nines.",
        ),
        _within(
            "Figure 5: simulation against eq. 37",
            (np.abs(simulated - product) / error).max(),
            f"Eq. 37 integrates the lower bound, and is up to {short:.1%} short.",
        ),
        _within("Figure 5: simulation against ours", (np.abs(simulated - exact) / error).max()),
        Printed("Figure 5: eq. 38 against eq. 37", "matches", f"within {apart:.1%}", apart < 0.02),
    ]
    title = "Figure 5: MTTF by link reliability"
    return rows, Chart(title, "Link reliability", "MTTF", series, "share", "time")


def _equations(flow: Flow) -> list[Printed]:
    chain = Chain.of(flow)
    as_printed = math.floor(chain.spare[0] / (chain.costs[0] * flow.bit_rate))
    time = np.array([float(chain.budgets[1])])
    first_relay = published.marginals(chain, time, published.source_budgets(chain, time))[0, 1]
    digits = math.lgamma(chain.budgets[1] + 1) / math.log(10)
    return [
        Printed(
            "Equations: the source's budget by eq. 18",
            as_printed,
            chain.budgets[0],
            as_printed == chain.budgets[0],
            "Eq. 18 lacks the bit rate that eq. 16 has.",
            "packets",
        ),
        Printed(
            f"Equations: relay 1 has energy at {time[0]:.0f} s, eq. 28",
            f"about 1e{digits:.0f}",
            round(float(first_relay), 4),
            digits < 1,
            "Eq. 28 to 30 do not divide the incomplete gamma function by M!.",
        ),
    ]
