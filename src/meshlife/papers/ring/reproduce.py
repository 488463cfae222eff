"""Table 1, the claims of section 4 and Figures 4 to 8 of Tsuchiya and Saito, recomputed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.units import DAY
from meshlife.papers.printed import Reproduction, claim
from meshlife.papers.ring.model import Ring
from meshlife.papers.ring.parameters import RING_PROTOCOLS
from meshlife.papers.ring.result import RingResult
from meshlife.results.reproduction import Printed

# Whole days above 99%, 95% and 90%, for node 5 and then node 25.
_TABLE_1 = {
    "no_backup": ((9, 51, 109), (3, 18, 36)),
    "UMH": ((28, 87, 146), (24, 58, 88)),
    "URT": ((24, 76, 130), (15, 41, 64)),
    "BID": ((13, 46, 83), (8, 24, 37)),
}
_PRINTED_IDLE_POWER = "15 uW"
_DAYS = np.arange(0.0, 501.0, 5.0)
_SHARES_OF_NODE_10 = (0.2, 0.5, 0.8)


def reproduce() -> Reproduction:
    """Return the paper's values and claims beside ours, and the data of its figures."""
    ring = replace(Ring.example(), times=_DAYS * DAY)
    even = ring.solve()
    uneven = replace(ring, distances=[50.0] * 25 + [150.0] * 26, nodes=[25, 26]).solve()
    busy = {share: _with_busy_node(ring, share).solve() for share in _SHARES_OF_NODE_10}
    return Reproduction(
        "ring",
        "Tsuchiya and Saito, node-level availability in sensor networks",
        [
            *_table_1(even),
            _idle_power(ring),
            *_gains(even),
            *_section_4_1(even),
            *_section_4_2(even, uneven),
            *_section_4_3(busy),
        ],
        _figures(even, uneven, busy),
        (
            "Table 1 takes an idle power of 15 nW and days rounded down. BID goes on flooding "
            "after the first death, and the gap between nodes 25 and 26, which section 4.1 leaves "
            "out, is 100 m.",
            "Corrected equations: the exponents of eq. 5, 7 and A.7, the relay's index in A.1, "
            "the rate in A.2 and the sender's index in A.5.",
            "The figures' curves are recomputed for days 0 to 500. They were not measured against "
            "the printed plots.",
        ),
        highlights=["Section 4: idle power"],
    )


def _with_busy_node(ring: Ring, share: float) -> Ring:
    tenth = np.arange(1, ring.n + 1) == 10
    return replace(
        ring,
        event_rate=np.where(tenth, 0.05, ring.event_rate),
        p_toward_node_1=np.where(tenth, share, 0.5),
        nodes=[5, 25, 46],
    )


def _curve(result: RingResult, protocol: str, node: int) -> Floats:
    return result.protocols[protocol].availability[result.nodes.tolist().index(node)]


def _table_1(result: RingResult) -> list[Printed]:
    rows = []
    for name, printed in _TABLE_1.items():
        days = result.protocols[name].duration_s // DAY
        for (row, column), ours in np.ndenumerate(days):
            label = f"Table 1: {name}, node {result.nodes[row]}, {result.levels[column]:.0%}"
            rows.append(Printed.rounded(label, str(printed[row][column]), ours, unit="days"))
    return rows


def _idle_power(ring: Ring) -> Printed:
    cells = _table_1(replace(ring, idle_power=_PRINTED_IDLE_POWER).solve())
    matched = sum(cell.agrees for cell in cells)
    return Printed(
        "Section 4: idle power",
        _PRINTED_IDLE_POWER,
        f"{ring.idle_power * 1e9:g} nW",
        matched == len(cells),
        f"The printed power gives {matched} of the {len(cells)} cells of Table 1. Its unit must be "
        "a misprint.",
    )


def _gains(result: RingResult) -> list[Printed]:
    plain = result.protocols["no_backup"].duration_s
    umh, urt, bid = (result.protocols[name].duration_s / plain for name in RING_PROTOCOLS[1:])
    longer = int((bid > 1).sum())
    return [
        Printed.rounded("Section 4.1: UMH's least gain", "1.3", round(umh.min(), 2), unit="times"),
        Printed.rounded(
            "Section 4.1: UMH's greatest gain",
            "8",
            round(umh.max(), 2),
            unit="times",
            why="The paper divides the rounded cells, 24 by 3.",
        ),
        claim("Section 4.1: URT lasts longer than no backup", (urt > 1).all()),
        Printed(
            "Section 4.1: BID lasts longer than no backup",
            "yes",
            f"in {longer} of {bid.size} cells",
            longer == bid.size,
            "The paper's own table has BID shorter for node 5 at 95% and 90%.",
        ),
        claim("Section 4.1: UMH gains most", (umh > np.maximum(urt, bid)).all()),
    ]


def _section_4_1(result: RingResult) -> list[Printed]:
    lead = _curve(result, "UMH", 25) - _curve(result, "UMH", 5)
    stops = {name: result.protocols[name].backup_stops_paying_s for name in RING_PROTOCOLS[1:]}
    days = {name: np.asarray(times) / DAY for name, times in stops.items()}
    when = "; ".join(f"{name} {five:.0f} and {far:.0f}" for name, (five, far) in days.items())
    again = np.asarray(result.protocols["UMH"].backup_pays_again_s)[0] / DAY
    passes = _DAYS[(_curve(result, "URT", 5) > _curve(result, "UMH", 5) + 1e-9).argmax()]
    return [
        claim(
            "Section 4.1: node 5 fares better than node 25",
            lead[-1] < 0 and lead.max() < 1e-3,
            f"Under UMH, node 25 leads by up to {lead.max():.4f} in the first weeks.",
        ),
        claim(
            "Section 4.1: backup pays at first, then not",
            all(((day > 0) & (day < np.inf)).all() for day in days.values()),
            f"For nodes 5 and 25 it stops on these days: {when}. For node 5, UMH pays again from "
            f"day {again:.0f}.",
        ),
        claim("Section 4.1: URT passes UMH for node 5", passes > 0, f"It has by day {passes:.0f}."),
    ]


def _section_4_2(even: RingResult, uneven: RingResult) -> list[Printed]:
    plain, backed = (
        _curve(uneven, name, 25) - _curve(uneven, name, 26) for name in ("no_backup", "UMH")
    )
    shift = np.abs(_curve(uneven, "UMH", 25) - _curve(even, "UMH", 25)).max()
    return [
        claim("Section 4.2: without backup, 25 beats 26", (plain[1:] > 0).all()),
        claim(
            "Section 4.2: UMH all but closes that gap",
            np.abs(backed).max() < plain.max() / 10,
            f"The gap is at most {np.abs(backed).max():.3f}, against {plain.max():.3f}.",
        ),
        claim("Section 4.2: UMH does much as in 4.1", shift < 0.05, f"It is within {shift:.3f}."),
    ]


def _section_4_3(busy: dict[float, RingResult]) -> list[Printed]:
    result = busy[0.5]
    random = np.array([_curve(each, "URT", 25) for each in busy.values()])
    between = (_curve(result, "no_backup", 25) <= random) & (random <= _curve(result, "UMH", 25))
    umh = result.protocols["UMH"]
    since, until = (
        np.asarray(times)[2] / DAY for times in (umh.backup_stops_paying_s, umh.backup_pays_again_s)
    )
    effect = np.ptp(random, axis=0).max()
    return [
        claim("Section 4.3: node 25, UMH best, no backup worst", between.all()),
        claim(
            "Section 4.3: node 10's direction matters little",
            effect < 0.05,
            f"It moves node 25 by at most {effect:.3f}.",
        ),
        claim(
            "Section 4.3: node 46 beats node 5",
            all((_curve(result, p, 46) >= _curve(result, p, 5)).all() for p in RING_PROTOCOLS[:3]),
        ),
        Printed(
            "Section 4.3: node 46 is best without backup",
            "yes",
            f"days {since:.0f} to {until:.0f}",
            since == 0 and np.isinf(until),
            "UMH is better before and after those days.",
        ),
    ]


def _figures(even: RingResult, uneven: RingResult, busy: dict[float, RingResult]) -> list[Chart]:
    def figure(title: str, curves: dict[str, Floats]) -> Chart:
        series = [Series(label, _DAYS * DAY, curve) for label, curve in curves.items()]
        return Chart(title, "Time", "Availability", series, "time", "share")

    def with_busy_node(node: int) -> dict[str, Floats]:
        fixed = {f"node {node}, {p}": _curve(busy[0.5], p, node) for p in RING_PROTOCOLS[:2]}
        return fixed | {f"node {node}, URT {s}": _curve(r, "URT", node) for s, r in busy.items()}

    pairs = [(name, node) for name in RING_PROTOCOLS[:2] for node in (25, 26)]
    gaps = {f"node {node}, {name}": _curve(uneven, name, node) for name, node in pairs}
    gaps |= {f"node 25, {p}, even gaps": _curve(even, p, 25) for p in RING_PROTOCOLS[:2]}
    return [
        figure("Figure 4: node 5", {name: _curve(even, name, 5) for name in RING_PROTOCOLS}),
        figure("Figure 5: node 25", {name: _curve(even, name, 25) for name in RING_PROTOCOLS}),
        figure("Figure 6: short and long gaps", gaps),
        figure("Figure 7: node 25 when node 10 is busy", with_busy_node(25)),
        figure(
            "Figure 8: nodes 5 and 46 when node 10 is busy", with_busy_node(5) | with_busy_node(46)
        ),
    ]
