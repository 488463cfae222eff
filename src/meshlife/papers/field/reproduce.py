"""The tables, figure and worked example of the field paper, recomputed."""

from __future__ import annotations

import math
from collections.abc import Iterator

from meshlife.model.charts import Chart, Series
from meshlife.papers.field import shapes
from meshlife.papers.field.curves import bounded, first_crossing
from meshlife.papers.field.published import PublishedBound, side_count
from meshlife.papers.field.region import WIDEST_SPAN, centres, tile_area
from meshlife.papers.printed import Reproduction
from meshlife.results.reproduction import Printed

#: Printed N(z, i), by level and empty tiles.
TABLE_1 = {
    **{(level, 1): 7 ** (level - 1) for level in (3, 4, 5)},
    (3, 2): 1176,
    (3, 3): 18346,
    (3, 4): 208372,
    (3, 5): 1830282,
    (3, 6): 12899198,
    (3, 7): 74729943,
    (3, 8): 361856172,
    (3, 9): 1481515771,
    (4, 2): 58653,
    (4, 3): 6666849,
    (5, 2): 2881200,
}
#: Printed nodes and percent failure for 99% connectivity, by level and then sensors per tile.
TABLE_2 = {
    2: {3: (21, 35), 5: (35, 53), 10: (70, 70)},
    3: {3: (137, 37), 5: (245, 50), 10: (490, 70)},
    4: {3: (1029, 29), 5: (1715, 47), 10: (3430, 67)},
    5: {3: (7203, 24), 5: (12005, 40), 10: (24010, 63)},
    6: {3: (50421, 19), 5: (84035, 36), 10: (24010, 63)},
    7: {3: (352947, 15), 5: (588245, 31), 10: (1176490, 57)},
}
_ALLOWED = 0.01


def reproduce() -> Reproduction:
    """Return every printed value beside ours."""
    paper = {z: first_crossing(PublishedBound(z).split, _ALLOWED) for z in TABLE_2}
    proven = {z: bounded(shapes.polyhex(z)).tolerable(_ALLOWED).low for z in TABLE_2}
    return Reproduction(
        "field",
        "Sastry, Radeva, Chen and Welch, Reliable networks with unreliable sensors",
        [*_sides(), *_table_1(), *_table_2(paper), *_claims(proven)],
        [_figure_1(), _table_2_chart(paper, proven)],
        [
            "Table 2 is recomputed by Lemma 2 up to level 3 and by Lemma 4 above it. A cell agrees "
            "if it is our value rounded down to a whole percent.",
            "Theorem 1 and Lemma 4 are false as statements about events: half-full facing sides "
            "need not share a bridge. `meshlife field` therefore answers with a bound of its own.",
        ],
        highlights=["Table 2, failure: z = 6, D = 10", "Section 7: longest link with l = R/2"],
    )


def _sides() -> Iterator[Printed]:
    for level in range(2, 6):
        printed = 1 + sum(3**i for i in range(level - 1))
        ours = len(shapes.polyhex_sides(level)[0])
        yield Printed(
            f"Section 5: tiles along a side, level {level}", printed, ours, printed == ours
        )


def _table_1() -> Iterator[Printed]:
    why = "The printed count is low by under 0.5%, for a cause that is not known; ours is exact."
    for (level, empty), printed in TABLE_1.items():
        ours = side_count(level, empty)
        agrees = printed == ours
        yield Printed(f"Table 1: N({level}, {empty})", printed, ours, agrees, "" if agrees else why)


def _table_2(bearable: dict[int, float]) -> Iterator[Printed]:
    for level, cells in TABLE_2.items():
        tiles = len(shapes.polyhex(level))
        for per_tile, (nodes, percent) in cells.items():
            cell, ours = f"z = {level}, D = {per_tile}", 100 * bearable[level] ** (1 / per_tile)
            why = ""
            if repeats := TABLE_2.get(level - 1, {}).get(per_tile) == (nodes, percent):
                why = "The printed cell repeats the one of the level below."
            elif percent > ours:
                why = "The printed value is rounded up, and misses 99% by the paper's own method."
            elif percent < math.floor(ours):
                why = "The printed value is safe, but lower than the paper's own method allows."
            yield Printed(f"Table 2, failure: {cell}", percent, round(ours, 2), not why, why, "%")
            agrees = nodes == tiles * per_tile
            why = (
                "" if agrees else why if repeats else f"A misprint: {per_tile} times {tiles} tiles."
            )
            yield Printed(f"Table 2, nodes: {cell}", nodes, tiles * per_tile, agrees, why)


def _claims(proven: dict[int, float]) -> Iterator[Printed]:
    cells = [(z, d, percent) for z, row in TABLE_2.items() for d, (_, percent) in row.items()]
    safe = sum((percent / 100) ** d <= proven[z] for z, d, percent in cells)
    yield Printed(
        "Section 7: cells of Table 2 that are truly safe",
        len(cells),
        safe,
        safe == len(cells),
        "Proven by the cut bound, which does not rest on Theorem 1.",
    )
    area = tile_area(25.0)
    yield Printed.rounded(
        "Section 7: area of the level-7 polyhex",
        "200",
        len(shapes.polyhex(7)) * area / 1e6,
        unit="km²",
        why=f"With sides of 25 m, 200 km² takes {math.ceil(200e6 / area):,} tiles.",
    )
    yield Printed(
        "Section 7: longest link with l = R/2",
        1.0,
        round(WIDEST_SPAN / 2, 2),
        WIDEST_SPAN / 2 <= 1,
        "Survivors may lie anywhere in their tiles. Only l = R/√13 guarantees the link.",
        "R",
    )
    falls = proven[7] < proven[3]
    yield Printed(
        "Abstract: larger fields partition",
        "less often",
        "more often" if falls else "less often",
        not falls,
        f"At 99%, level 3 bears {proven[3]:.1%} of its tiles empty, and level 7 {proven[7]:.1%}.",
    )


def _figure_1() -> Chart:
    parts = centres(shapes.polyhex(3).tiles, 1.0).reshape(7, 7, 2)
    return Chart(
        "Figure 1: a level-3 polyhex of seven level-2 polyhexes",
        "x, in tile sides",
        "y, in tile sides",
        [Series(f"Part {n}", p[:, 0], p[:, 1], style="points") for n, p in enumerate(parts, 1)],
        caption="Each point is the centre of a tile.",
    )


def _table_2_chart(paper: dict[int, float], proven: dict[int, float]) -> Chart:
    levels, series = list(TABLE_2), []
    for d in TABLE_2[2]:
        series += [
            Series(f"D = {d}, proven", levels, [proven[z] ** (1 / d) for z in levels]),
            Series(
                f"D = {d}, paper's method",
                levels,
                [paper[z] ** (1 / d) for z in levels],
                style="dashed",
            ),
            Series(
                f"D = {d}, printed",
                levels,
                [TABLE_2[z][d][1] / 100 for z in levels],
                style="points",
            ),
        ]
    return Chart(
        "Table 2: tolerable failure at 99%",
        "Level",
        "Chance that a sensor fails",
        series,
        y_axis="share",
    )
