"""The lifetimes of the LEACH and PEGASIS papers, beside those of our rounds.

Unlike the papers of `meshlife.papers`, these have no solver of their own.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshlife.analysis.layouts.sampling import Layouts
from meshlife.analysis.simulators.rounds import RoundsSimulator
from meshlife.analysis.study import Study
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.network import Network
from meshlife.papers.printed import Reproduction
from meshlife.results.reproduction import Printed

NODES, LAYOUTS = 100, 100
_NAMES = {
    "direct": "direct",
    "min_energy": "minimum energy",
    "static_clusters": "static clusters",
    "leach": "LEACH",
    "pegasis": "PEGASIS",
}
#: The rounds of the first and the last death, by each node's energy.
_PRINTED = {
    "0.25 J": {
        "direct": (55, 117),
        "min_energy": (5, 221),
        "static_clusters": (41, 67),
        "leach": (394, 665),
    },
    "0.5 J": {
        "direct": (109, 234),
        "min_energy": (8, 429),
        "static_clusters": (80, 110),
        "leach": (932, 1312),
    },
    "1 J": {
        "direct": (217, 468),
        "min_energy": (15, 843),
        "static_clusters": (106, 240),
        "leach": (1848, 2608),
    },
}
#: In the PEGASIS paper, at 0.25 J: the round by which so many nodes are dead.
_PRINTED_WITH_PEGASIS = {
    "leach": {1: 402, 20: 480, 50: 523, 100: 635},
    "pegasis": {1: 788, 20: 1004, 50: 1041, 100: 1096},
}
_WHY = {
    "direct": "Under direct, only the layout can explain a difference.",
    "min_energy": "The cause is not known. The paper's rule for routes may differ from ours.",
    "static_clusters": "The cause is not known. We do not know how the paper picks its heads.",
    "leach": "The cause is not known. We do not know the paper's rule for a round with no head.",
    "pegasis": "The cause is not known. The paper may bill less for fusing, and it bars some "
    "nodes from leading.",
}
_NOTES = (
    "We have the printed figures at second hand, from a reader's notes and from lecture slides. "
    "Those marked PEGASIS paper are Lindsey and Raghavendra's (2002), at 0.25 J.",
    f"A printed figure is of one layout. Ours is the mean of {LAYOUTS}, with the range of their "
    "middle 95%, and agrees if the printed one lies in that range. Nothing was tuned.",
    f"{NODES} nodes lie uniformly on a square of 50 m, whose near side is 100 m from the sink. One "
    "source says 100 m for the square, but the printed lives under direct rule that out.",
)


def reproduce() -> Reproduction:
    """Return each printed round of a death, beside ours."""
    deaths = {
        (energy, policy): death_rounds(policy, energy)
        for energy, printed in _PRINTED.items()
        for policy in printed
    }
    deaths["0.25 J", "pegasis"] = death_rounds("pegasis", "0.25 J")
    return Reproduction(
        "leach",
        "Heinzelman, Chandrakasan and Balakrishnan (2000), Energy-Efficient Communication Protocol "
        "for Wireless Microsensor Networks; figures at second hand",
        list(_rows(deaths)),
        [_chart({policy: deaths["0.5 J", policy] for policy in _PRINTED["0.5 J"]})],
        _NOTES,
        highlights=["0.5 J: LEACH, last death", "0.5 J: minimum energy, first death"],
    )


def setting(policy: str, energy: str) -> Network:
    """Return the network of both papers, with rounds of a second."""
    return (
        Network.build(["sink"])
        .with_sinks(["sink"])
        .with_settings("layout", nodes=NODES, area="50 m", corner=[-25, 100], sink=[0, 0])
        .with_settings("radio", preset="first-order")
        .with_settings("routing", round="1 s", policy=policy)
        .with_defaults(node={"battery": energy})
    )


def death_rounds(policy: str, energy: str) -> Floats:
    """Return the rounds of the deaths in order, with a row for each layout of `--layouts`."""
    layouts = Layouts.of(Study.of(setting(policy, energy)).simulator, LAYOUTS, seed=0)
    deaths = []
    for number in range(LAYOUTS):
        simulator = layouts.simulator(number)
        assert isinstance(simulator, RoundsSimulator)
        [lost] = simulator.rounds.lives(layouts.seed(number), 0, 1).lost
        deaths.append(np.sort(lost[simulator.rounds.is_node]))
    return np.array(deaths)


def _rows(deaths: dict[tuple[str, str], Floats]) -> Iterator[Printed]:
    for energy, of_policies in _PRINTED.items():
        for policy, (first, last) in of_policies.items():
            label, ours = f"{energy}: {_NAMES[policy]}", deaths[energy, policy]
            yield _row(f"{label}, first death", first, ours[:, 0], policy)
            yield _row(f"{label}, last death", last, ours[:, -1], policy)
    for policy, by_count in _PRINTED_WITH_PEGASIS.items():
        for dead, printed in by_count.items():
            label = f"PEGASIS paper: {_NAMES[policy]}, {dead / NODES:.0%} dead"
            yield _row(label, printed, deaths["0.25 J", policy][:, dead - 1], policy)


def _row(label: str, printed: int, ours: Floats, policy: str) -> Printed:
    low, high = np.quantile(ours, [0.025, 0.975], method="inverted_cdf").tolist()
    agrees = low <= printed <= high
    why = "" if agrees else _WHY[policy]
    return Printed(label, printed, float(ours.mean()), agrees, why, "rounds", low, high)


def _chart(deaths: dict[str, Floats]) -> Chart:
    alive = np.arange(NODES, -1, -1)
    series = [
        Series(_NAMES[policy], np.append(0.0, rounds.mean(axis=0)), alive, style="step")
        for policy, rounds in deaths.items()
    ]
    caption = f"Each step is at the mean round of that death in {LAYOUTS} layouts."
    return Chart("Live nodes at 0.5 J", "Round", "Nodes", series, caption=caption)
