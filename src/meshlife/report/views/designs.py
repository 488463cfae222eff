"""What the summaries of `compare` and `sweep` share: their tables, their caveats, their advice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.screen import COLUMNS
from meshlife.report.views import delivering, maps, solar
from meshlife.report.views.maps import Column
from meshlife.report.views.measures import Measure, measures_of
from meshlife.report.views.unknowns import INVENTED_LIFE, guessed_kinds, step_for_a_guess
from meshlife.report.wording import duration, listed, provided, requirement_clause

INVENTED = f", on {INVENTED_LIFE}"
NO_LIFE = Text("Without a stated life, this is what the map alone can tell (--node-life).", True)
UNROUNDED = Text(
    "Unrounded: between the figures for the whole counts on either side of the required share.",
    True,
)

_MOST_ROWS, _MOST_ROWS_BESIDE_WARNINGS = 12, 8
_PADDING = 2  # of a column in a terminal


def first_line(data: Data, claim: str) -> str:
    """Return a claim under the guesses, and say if it rests on an invented life.

    The claim starts with a design's name, whose case is kept, or else in lower case.
    """
    named = claim.startswith(
        tuple(
            f"{d['name']} {verb} " for d in data["designs"] for verb in ("is", "lasts", "delivers")
        )
    )
    line = claim if named and not data.get("guesses") else provided(data, claim)
    if data["invented_life"] and not maps.only_the_map_speaks(data):
        return f"{line} That rests on an invented node life."
    return line


def required(data: Data) -> Iterator[Text]:
    """Yield the requirement, if it reads the same for every design."""
    clauses = {requirement_clause(d["requirement"], d["network"]) for d in data["designs"]}
    if len(clauses) == 1:
        yield Text(f"Required: {clauses.pop()}.", aside=True)


def most_rows(data: Data) -> int:
    """Return how many designs one screen has room for."""
    return _MOST_ROWS_BESIDE_WARNINGS if data["warnings"] else _MOST_ROWS


def table_of(labels: Sequence[Column], figures: Sequence[Column], rows: Sequence[int]) -> Table:
    """Return these rows. Labels are aligned to the left."""
    columns = [*labels, *figures]
    cells = [[column[row] for _, column in columns] for row in rows]
    return Table([heading for heading, _ in columns], cells, "l" * len(labels) + "r" * len(figures))


def narrow_table(labels: Sequence[Column], figures: Sequence[Column], rows: Sequence[int]) -> Table:
    """Return these rows with the first two figures, and as many more as fit a screen's width."""

    def width(column: Column) -> int:
        heading, cells = column
        return _PADDING + max(map(cell_len, [heading, *(cells[row] for row in rows)]))

    kept = list(figures[:2])
    for column in figures[2:]:
        if sum(map(width, [*labels, *kept, column])) <= COLUMNS:
            kept.append(column)
    return table_of(labels, kept, rows)


def telling_columns(
    data: Data, measures: Sequence[Measure], *, against_first: bool
) -> list[Column]:
    """Return the columns that may follow the leading measure: first those that differ."""
    lead, *others = measures
    columns = [*_unrounded([lead]), *map_columns(data, against_first=against_first)]
    differing = [(other.heading, other.cells) for other in others if other.differs]
    alike = [(other.heading, other.cells) for other in others if not other.differs]
    ordered = [*columns, *differing, *alike] if lead.differs else [*differing, *columns, *alike]
    if solar.is_solar(data):  # whose outages say more than a map that seldom differs
        ordered = [*_unrounded([lead]), *differing, *_frost_column(data), *alike]
        ordered += map_columns(data, against_first=against_first)
    ordered = [*solar.column_of_some(data), *ordered]
    arriving = list(delivering.columns(data))
    return [*arriving, *ordered] if delivering.telling(data) else [*ordered, *arriving]


def _frost_column(data: Data) -> Iterator[Column]:
    shares = [design["sun"]["frost_share"] for design in data["designs"]]
    if any(shares):
        yield "By frost", list(map(solar.frost, shares))


def map_columns(data: Data, *, against_first: bool) -> Iterator[Column]:
    """Yield the nodes that are cut off and the single points, if any design has some."""
    if any(figures["cut_off"]["count"] for figures in data.get("maps", ())):
        yield maps.cut_off_column(data)
    if any(figures["single_points"]["count"] for figures in data.get("maps", ())):
        yield maps.points_column(data, against_first=against_first)


def _unrounded(measures: Sequence[Measure]) -> Iterator[Column]:
    for measure in measures:
        if measure.unrounded:
            heading = "Unrounded" if len(measures) == 1 else f"{measure.heading}, unrounded"
            yield heading, [measure.show(figure["value"]) for figure in measure.unrounded]


def more_figures(data: Data, labels: Sequence[Column], place: int) -> Iterator[Block]:
    """Yield each design's first flat cell, and its figures without the rounding of a share."""
    rows = range(len(data["designs"]))
    if cells := data.get("first_flat"):
        names = [listed([cell["name"]]) if cell else "" for cell in cells]
        times = [duration(cell["battery_b10_s"]["value"]) if cell else "" for cell in cells]
        yield Heading("The first flat cell")
        yield table_of([*labels, ("Node", names)], [("Flat after", times)], rows)
        yield Text("By then it has a 10% chance of being flat under the first day's load.", True)
    if data.get("unrounded"):
        yield Heading("Without rounding the required share")
        yield table_of(labels, list(_unrounded(measures_of(data, place))), rows)
        yield UNROUNDED


def step_for_guesses(data: Data) -> str:
    """Return how to replace a guess that decides the answer, or "" if there is none to replace."""
    # Solar designs are told apart by the weather, whatever their hardware does.
    last = () if solar.is_solar(data) else ("hardware",)
    kinds = "hop_limit", "requirements", "harvest", "clear_sky", *last
    if step := step_for_a_guess(data, kinds, ages=data["ages"]):
        return step
    if not data["invented_life"]:
        return ""
    added = [name for figures in data.get("maps", ()) for name in figures["added"]["names"]]
    if added and "unseen_links" in guessed_kinds(data):
        return f"A scan can miss links. Switch {listed(added[:1])} off, and see who goes dark."
    return "To learn how long each lasts, give --node-life. 'meshlife fit' finds it from records."
