"""What the designs' maps alone tell: who has no path, and who hangs on a single node."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from meshlife.report.document import Data, Text
from meshlife.report.wording import counted, listed

Column = tuple[str, Sequence[str]]  # a heading, and a cell for each design

LEGEND = (
    "Single point: a node, other than a sink, whose failure alone cuts others off. Stranded: the "
    "nodes that hang on one."
)


def only_the_map_speaks(data: Data) -> bool:
    """Return whether every figure over time rests on an invented life."""
    return bool(data["invented_life"] and data.get("maps"))


def _some(nodes: Data, most: int) -> str:
    return listed(nodes["names"], most, nodes["count"])


def _points(count: int) -> str:
    return f"{counted(count, 'single point')} of failure" if count else "no single point of failure"


def _changed_points(figures: Data, most: int = 3) -> str:
    """Return a predicate that names the single points added and removed, or "" if none are."""
    added, removed = figures["added"], figures["removed"]
    parts = []
    if added["count"]:
        parts.append(f"adds {_points(added['count'])} ({_some(added, most)})")
    if removed["count"]:
        how_many = f"{removed['count']:,}" if parts else _points(removed["count"])
        parts.append(f"removes {how_many} ({_some(removed, most)})")
    return " and ".join(parts)


def change_of(data: Data, row: int, most: int) -> str:
    """Return the same of one design. Cutting nodes off is no way to remove a single point."""
    first, figures = data["maps"][0], data["maps"][row]
    predicate, more = (
        _changed_points(figures, most),
        figures["cut_off"]["count"] - first["cut_off"]["count"],
    )
    if more > 0 and figures["removed"]["count"]:
        return f"{predicate}, but cuts off {counted(more, 'more node')}"
    return predicate


def changes(data: Data, rows: Sequence[int], most: int = 3) -> Iterator[Text]:
    """Yield a sentence for each of these designs whose single points are not those of the first."""
    for row in rows:
        if predicate := change_of(data, row, most):
            yield Text(f"{data['designs'][row]['name']} {predicate}.")


def claim_of_two(data: Data) -> str:
    """Return how the second design's map differs from the first's, starting in lower case."""
    (old, new), (first, second) = data["maps"], data["designs"]
    count = new["single_points"]["count"]
    same = f"has the same {_points(count)}" if count else f"has {_points(0)} either"
    if count == 1:
        same = f"has the same single point of failure ({_some(new['single_points'], 1)})"
    sentences = [f"against {first['name']}, {second['name']} {_changed_points(new) or same}."]
    before, after = old["cut_off"]["count"], new["cut_off"]["count"]
    if before != after:
        sentences.append(f"Nodes cut off already go from {before:,} to {after:,}.")
    elif after:
        sentences.append(f"In both, {counted(after, 'node is', 'nodes are')} cut off already.")
    if old["stranded"] != new["stranded"] and not _changed_points(new):
        sentences.append(f"Stranded nodes go from {old['stranded']:,} to {new['stranded']:,}.")
    if _sinks_matter(data):
        before, after = old["on_one_sink"], new["on_one_sink"]
        sentences.append(f"Nodes that hang on one sink go from {before:,} to {after:,}.")
    return " ".join(sentences)


def claim_of_many(data: Data, noun: str) -> str:
    """Return the span of the maps' figures, starting in lower case. `noun` is for one design.

    A design that leaves nodes without a path has few single points for a bad reason, so only those
    with the fewest such nodes are ranked by them.
    """
    names, maps = [design["name"] for design in data["designs"]], data["maps"]
    dark = [figures["cut_off"]["count"] for figures in maps]
    ranked = [row for row, count in enumerate(dark) if count == min(dark)]
    points = [maps[row]["single_points"]["count"] for row in ranked]
    span = f"single points of failure run {_from_to(points, [names[row] for row in ranked])}"
    if len(ranked) < len(maps):
        lead = f"nodes cut off already run {_from_to(dark, names)}."
        where = "Where the fewest are" if min(dark) else "Where none is"
        if len(set(points)) > 1:
            return f"{lead} {where}, {span}."
        return f"{lead} {where}, there {'are' if points[0] > 1 else 'is'} {_points(points[0])}."
    already = f" In each, {counted(dark[0], 'node is', 'nodes are')} cut off already."
    if len(set(points)) > 1:
        return f"{span}.{already if dark[0] else ''}"
    lead = (
        f"every {noun} has {_points(points[0])}."
        if points[0]
        else f"no {noun} has a single point of failure."
    )
    if len(set(stranded := [figures["stranded"] for figures in maps])) > 1:
        lead += f" Stranded nodes run {_from_to(stranded, names)}."
    return f"{lead}{already if dark[0] else ''}"


def _from_to(counts: Sequence[int], names: Sequence[str]) -> str:
    low, high = (f"{n:,} ({names[counts.index(n)]})" for n in (min(counts), max(counts)))
    return f"from {low} to {high}"


def _sinks_matter(data: Data) -> bool:
    """Return whether some design has several sinks, and so not all its nodes need hang on one."""
    several = any(len(design["network"]["sinks"]) > 1 for design in data["designs"])
    return several and len({figures["on_one_sink"] for figures in data["maps"]}) > 1


def cut_off_column(data: Data) -> Column:
    """Return the number of sensing nodes that have no path even while all else works."""
    return "Cut off already", [f"{figures['cut_off']['count']:,}" for figures in data["maps"]]


def points_column(data: Data, *, against_first: bool) -> Column:
    """Return the number of single points of failure, and how many are new or gone."""
    cells = []
    for figures in data["maps"]:
        moved = [(figures["added"]["count"], "new"), (figures["removed"]["count"], "gone")]
        words = ", ".join(f"{count:,} {word}" for count, word in moved if count)
        count = f"{figures['single_points']['count']:,}"
        cells.append(f"{count} ({words})" if words and against_first else count)
    return "Single points", cells


def columns(data: Data, *, against_first: bool) -> list[Column]:
    """Return all the figures of the maps, the most telling first."""
    maps, networks = data["maps"], [design["network"] for design in data["designs"]]
    # A relay can be stranded too, so the sensing nodes alone could be fewer than the stranded.
    sizes = [facts["nodes"] - len({*facts["sinks"], *facts["unknown"]}) for facts in networks]
    shown = [
        cut_off_column(data),
        points_column(data, against_first=against_first),
        ("Stranded", [f"{m['stranded']:,} of {n:,}" for m, n in zip(maps, sizes, strict=True)]),
    ]
    if _sinks_matter(data):
        shown.append(("On one sink", [f"{figures['on_one_sink']:,}" for figures in maps]))
    if any(figures["single_points"]["count"] for figures in maps):
        shown.append(("The worst", [_worst(figures) for figures in maps]))
    return shown


def _worst(figures: Data) -> str:
    names = figures["single_points"]["names"][:1]
    return f"{listed(names)} strands {figures['most_stranded']:,}" if names else ""


def weakness(figures: Data) -> tuple[int, int, int]:
    """Return a key that sorts the soundest map first."""
    return figures["cut_off"]["count"], figures["stranded"], figures["single_points"]["count"]


def cut_off(data: Data, rows: Sequence[int]) -> Iterator[Text]:
    """Yield who has no path in these designs, once for those that cut off the same nodes."""
    owners: dict[str, list[str]] = {}
    for row in rows:
        if (dark := data["maps"][row]["cut_off"])["count"]:
            owners.setdefault(_some(dark, 3), []).append(data["designs"][row]["name"])
    for who, names in owners.items():
        where = "throughout" if len(names) == len(data["maps"]) else f"in {listed(names, 2)}"
        yield Text(f"Cut off {where}: {who}.")
