"""The formulas and claims of the sleep paper, checked. It prints no numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.engines import exact
from meshlife.engines.problem import Problem
from meshlife.model.network import Network
from meshlife.model.units import YEAR
from meshlife.papers.printed import Reproduction
from meshlife.papers.sleep.model import Sleep
from meshlife.results.reproduction import Printed

_TARGET, _RELAYS = 0.9, 5


def reproduce() -> Reproduction:
    """Return each formula, evaluated, and each claim beside what the general solver finds."""
    path = Network.from_links(zip("ABCD", "BCDE", strict=True))
    never_empty = path.with_requirement({"live": "connected", "empty_ok": False})
    dips = Sleep(network=never_empty, target=0.5)
    result = dips.solve()
    roots = sum(0 < end < 1 for interval in result.feasible_intervals for end in interval)
    chart = replace(
        result.charts[0], title="Section 3.1: five nodes in a line, all awake ones joined"
    )
    grows = bool((np.diff(chart.series[0].y) >= 0).all())
    why = "Waking a stranded node breaks the paper's requirement, as in a line of five nodes."
    return Reproduction(
        "sleep",
        "Shakhov and Choo, Reliability of Wireless Sensor Network with Sleeping Nodes",
        [
            *_chain(),
            Printed(
                "Section 3.1: R grows with p",
                "always",
                "always" if grows else "not always",
                grows,
                why,
            ),
            Printed("Section 3.1: roots of R(p) = C", 1, roots, roots == 1, why),
            *_zigbee(),
        ],
        [chart],
        [
            "The paper prints no numbers and no figures. Its formulas are evaluated at "
            f"C = {_TARGET}, with {_RELAYS} relays in the chain and a service life of a year."
        ],
        highlights=["Section 3.2: at the optimum"],
    )


def _formula(label: str, printed: float, ours: float, unit: str = "") -> Printed:
    return Printed(label, printed, ours, abs(ours - printed) <= 1e-9 * printed, unit=unit)


def _chain() -> Iterator[Printed]:
    line = Sleep(chain=_RELAYS)._network()  # as a plain network, so that no closed form is used
    result = Sleep(network=line, target=_TARGET, service_life=YEAR).solve()
    assert isinstance(result.sleep_time_s, float)
    share = _TARGET ** (1 / _RELAYS)
    yield _formula("Section 3.1: p = C^(1/n)", share, result.common_awake.value)
    yield _formula(
        "Section 3.1: S = T (1 - C^(1/n))", 1 - share, result.sleep_time_s / YEAR, "years"
    )


def _zigbee() -> Iterator[Printed]:
    zigbee = replace(Sleep.example(), target=_TARGET, per_node=True)
    a, b, c = 0.9, 0.8, 0.7
    network = zigbee._network().with_nodes(["A", "B", "C"], up=[a, b, c])
    solved = exact.solve(Problem.of(network), [0.0], insist=True)
    assert solved
    label = f"Section 3.2: R({a}, {b}, {c})"
    yield _formula(label, a * (b + c - b * c), solved.works.item(0).value)
    result = zigbee.solve()
    assert isinstance(result.awake, dict) and result.published.total_awake
    a, (c, b) = result.awake["A"], sorted([result.awake["B"], result.awake["C"]])
    why = (
        f"An even split is the least reliable. The optimum is ({a:.4f}, {b:.4f}, {c:.4g}); "
        f"forcing pB = pC costs {result.published.total_awake / result.total_awake - 1:.0%} more."
    )
    even, above = abs(b - c) < 1e-6, a > b + 1e-6
    yield Printed(
        "Section 3.2: at the optimum", "pB = pC", "pB = pC" if even else "pB > pC", even, why
    )
    yield Printed(
        "Section 3.2: the critical router", "pA > pB", "pA > pB" if above else "pA = pB", above, why
    )
