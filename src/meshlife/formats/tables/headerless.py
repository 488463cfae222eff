"""What the columns of a table without a header mean, judged by their content."""

from __future__ import annotations

import itertools
import re

import numpy as np

from meshlife.formats.sheets.headings import LINK_COLUMNS, NODE_COLUMNS, PLACE_KEYS
from meshlife.formats.sheets.sheet import NUMERIC, Sheet
from meshlife.formats.sheets.values import role_code
from meshlife.formats.tables.leftovers import filled
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note, counted, listed, noted

_JOINS = {"-", "--", "–", "->", "<->", "→"}
_LONGEST_TRACED = 500  # rows; past this, numbers are not checked for making one network
_LONGEST_DOUBTED = 100_000  # rows; past this, a first line that miscounts them is not looked into


def column_keys(
    sheet: Sheet, chosen: dict[str, int], *, alone: bool, placed: bool
) -> dict[str, int]:
    """Return the column of each key. `chosen` ones come first. `placed` rows must be positions."""
    guess = _guess(sheet)
    if placed and not chosen:
        guess = _as_positions(sheet, guess)
    own = LINK_COLUMNS if "source" in guess else NODE_COLUMNS
    if guess and not alone:
        chosen = {key: column for key, column in chosen.items() if key in own}
    if not guess or chosen.keys() - set(own):
        guess, own = (), LINK_COLUMNS if "source" in chosen else NODE_COLUMNS
    columns = {key: c for c, key in enumerate(guess) if key and c not in chosen.values()}
    columns |= {key: column for key, column in chosen.items() if key in own}
    width = len(sheet.columns)
    if not (columns.keys() >= {"source", "target"} or columns.keys() & {"id", "name", *PLACE_KEYS}):
        raise sheet.error(
            None,
            None,
            f"it has no header, and the meaning of its {counted(width, 'column')} is unclear",
            "Add a header, or number them: --column id=1 --column x=2 --column y=3 for nodes, or "
            "--column source=1 --column target=2 for links.",
        )
    return columns


def layout_notes(sheet: Sheet, columns: dict[str, int]) -> list[Note]:
    """Say how the columns were read, and warn of those that were not."""
    width = len(sheet.columns)
    keys = {column: key.replace("chance", "a probability") for key, column in columns.items()}
    meanings = ", ".join(keys.get(column, "unused") for column in range(width)[:12])
    said = f"The table has no header. Its columns were read as: {meanings} (--column KEY=NUMBER)."
    rest = [
        str(column + 1)
        for column in filled(sheet, set(range(width)) - keys.keys())
        if not np.isin(sheet.columns[column][:1000], ["-", "--", "–", "<->"]).all()
    ]
    unused = (
        "{column} without a heading {was|were} not used, and may matter: number {}. "
        "Add a header, or give --column KEY=NUMBER."
    )
    return [Note("assumption", said), *noted("warning", len(rest), unused, listed(rest, 6))]


def without_count_line(sheet: Sheet, *, ends_named: bool, placed: bool) -> tuple[Sheet, list[Note]]:
    """Drop the line with the numbers of nodes and links that many edge lists start with.

    A line as wide as the rest is one only if its counts fit, and the user named no columns.
    """
    first = [text for column in sheet.columns if (text := column[0])]
    if len(sheet) < 3 or len(first) > 2 or not all(re.fullmatch("[0-9]{1,9}", t) for t in first):
        return sheet, []
    if not all(column[0] for column in sheet.columns[: len(first)]):
        return sheet, []
    rest, counts = sheet.take(slice(1, None)), list(map(int, first))
    line = f"Line {sheet.lines[0]} ({' '.join(first)})"
    dropped = [Note("assumption", f"{line} was read as counts, not as data.", 1)]
    if len(first) == 2 and (placed or ("source" not in _guess(rest) and not ends_named)):
        return sheet, []
    short = not sheet.columns[-1][0] and all(column[1] for column in sheet.columns)
    if len(first) == 1 or counts[1] != len(rest) > _LONGEST_DOUBTED:
        return (rest, dropped) if short else (sheet, [])
    ids = {*rest.columns[0].tolist(), *rest.columns[1].tolist()}
    found = f"the rows give {counted(len(ids), 'node')} and {counted(len(rest), 'link')}"
    if short or (not ends_named and counts[1] == len(rest) and counts[0] >= len(ids)):
        differs = counts != [len(ids), len(rest)]
        return rest, [
            Note("warning", f"{line} holds counts, but {found}.", 1)
        ] if differs else dropped
    if not ends_named and counts[0] >= len(ids) and counts[1] > counts[0] and first[1] not in ids:
        doubt = f"{line} was read as a link. If it holds counts, they are wrong: {found}."
        return sheet, [Note("warning", doubt, 1)]
    return sheet, []


def doubted_first_row(sheet: Sheet, columns: dict[str, int]) -> list[Note]:
    """Warn if the first link joins two words that no other row has: they may be headings."""
    if "source" not in columns or not 3 <= len(sheet) <= _LONGEST_DOUBTED:
        return []
    ends = [sheet.columns[columns[end]] for end in ("source", "target")]
    first = [column[0] for column in ends]
    if any(map(NUMERIC.fullmatch, first)) or any((c[1:] == w).any() for c in ends for w in first):
        return []
    said = (
        f"Line {sheet.lines[0]} was read as a link. If it holds headings, give --column "
        f"source={quoted(first[0])} --column target={quoted(first[1])}."
    )
    return [Note("warning", said, 1)]


def doubted_layout(sheet: Sheet, columns: dict[str, int], *, alone: bool) -> list[Note]:
    """Warn if the columns may well mean something else, and give the flags that say so."""
    said = ""
    if len(sheet) == 1:
        said = "The table has only one row. Check that it is a network, and not a list of values."
    elif len(sheet.columns) > 4:
        first, second = columns["source"] + 1, columns["target"] + 1
        said = (
            f"Which of the columns {first} and {second} is the sender cannot be told. If --links "
            f"needs it, and it is {second}, give --column source={second} --column target={first}."
        )
    elif alone and len(sheet.columns) < 4 and (doubt := _doubted_numbers(sheet, columns)):
        said = doubt
    elif list(columns) == ["id", "x", "y"] and len(sheet) <= _LONGEST_DOUBTED:
        ids, others = set(sheet.columns[0].tolist()), sheet.columns[1].tolist()
        if len(set(others) - ids) <= 1 and not (sheet.columns[0] == sheet.columns[1]).any():
            said = "If the rows are links with a weight, give --column source=1 --column target=2."
    return noted("warning", bool(said), said)


def _doubted_numbers(sheet: Sheet, columns: dict[str, int]) -> str:
    """Return a warning if whole numbers in the first two columns may be ids or coordinates."""
    if "chance" in columns or ("source" in columns and len(sheet) > _LONGEST_DOUBTED):
        return ""
    numbers = _numbers(sheet.take(slice(_LONGEST_DOUBTED)))
    if numbers is None or (numbers[:, :2] % 1).any() or (numbers[:, 0] < 0).any():
        return ""
    axes = "xyz"[: len(sheet.columns)]
    as_axes = " ".join(f"--column {axis}={number}" for number, axis in enumerate(axes, 1))
    if "source" in columns and not _is_graph(numbers[:, :2]):
        return (
            f"The rows were read as links, but may be positions. If so, give {as_axes}; if not, "
            "--column source=1 --column target=2."
        )
    if "id" in columns and not _are_serial(numbers[:, 0]):
        return (
            f"The rows were read as id, x, y, but may be x, y, z. If so, give {as_axes}; if not, "
            "--column id=1."
        )
    if "x" in columns and "id" not in columns and _is_graph(numbers[:, :2]):
        return "The rows were read as positions, but may be links. If so, give no range."
    if "z" in columns:
        return (
            "The rows were read as x, y, z, but may be id, x, y. If so, give --column id=1 "
            f"--column x=2 --column y=3; if not, {as_axes}."
        )
    return ""


def ends_in_heights(sheet: Sheet, columns: dict[str, int]) -> bool:
    """Return whether numbers that would do as `id x y` are far more like `x y z`.

    As `id x y`, they would be nodes on a line, in no order, whose ids neither count up in steps
    nor differ in spread from their x.
    """
    if list(columns) != ["id", "x", "y"] or len(sheet.columns) != 3 or len(sheet) < 3:
        return False
    if (numbers := _numbers(sheet)) is None or (numbers[:, 1] % 1).any():
        return False
    steps, moves = np.diff(np.unique(numbers[:, 0])), np.diff(numbers[:, 1])
    if _are_serial(numbers[:, 0]) or (steps == steps.min()).mean() >= 0.5:
        return False
    in_order = (moves >= 0).all() or (moves <= 0).all()
    narrow, wide = np.sort(np.ptp(numbers[:, :2], axis=0))
    return bool(not in_order and 5 * np.ptp(numbers[:, 2]) <= narrow and wide <= 5 * narrow)


def _numbers(sheet: Sheet) -> Floats | None:
    """Return a table that has a plain number in every cell, or else None."""
    columns = []
    for column in range(len(sheet.columns)):
        if (numbers := sheet.plain_numbers(column)) is None or np.isnan(numbers).any():
            return None
        columns.append(numbers)
    return np.column_stack(columns)


def _are_serial(numbers: Floats) -> bool:
    """Return whether numbers count up with few gaps, as ids do and coordinates do not."""
    return bool(np.ptp(numbers) < 2 * np.unique(numbers).size)


def _is_graph(ends: Floats) -> bool:
    """Return whether pairs of numbers look like links: serial ids, no loops, all in one piece."""
    if not _are_serial(ends) or (ends[:, 0] == ends[:, 1]).mean() > 0.01:
        return False
    if len(ends) > _LONGEST_TRACED:
        return True
    reached = ends[:1]
    while len(touching := ends[np.isin(ends, reached).any(axis=1)]) > len(reached):
        reached = touching
    return len(reached) == len(ends)


def _as_positions(sheet: Sheet, guess: tuple[str, ...]) -> tuple[str, ...]:
    """Return the keys of a table of numbers that cannot be links, as a range makes those."""
    width = len(sheet.columns)
    if width not in {2, 3} or guess[:1] == ("x",) or (numbers := _numbers(sheet)) is None:
        return guess
    if width == 2:
        return ("x", "y")
    if guess[2:] == ("chance",) and (numbers[:, 2] % 1).any():
        return guess
    ids = np.unique(numbers[:, 0])
    mistyped = ids.size > 0.8 * len(sheet) and _are_serial(ids)  # a repeat is then refused
    return (
        ("id", "x", "y")
        if ids.size == len(sheet) or mistyped or (numbers[:, 1] % 1).any()
        else ("x", "y", "z")
    )


def _guess(sheet: Sheet) -> tuple[str, ...]:
    """Return the key of each column ("" for none), or nothing if that is not clear."""
    width = len(sheet.columns)
    if width < 2:
        return ()
    if width > 4:
        return _log(sheet)
    if width > 2 and sheet.columns[1][0] in _JOINS:
        return ("source", "", "target")
    cells = [sheet.sample(column) for column in range(width)]
    numeric = [_share(texts, NUMERIC) > 0.6 for texts in cells]
    real = [  # a fraction or a sign, which no id has
        is_numeric and any(map(_is_real, texts))
        for is_numeric, texts in zip(numeric, cells, strict=True)
    ]
    if real[0] or (width == 2 and real[1]):
        return ("x", "y", "z")[:width] if all(numeric) and width < 4 else ()
    if width == 2:
        return ("source", "target")
    if width == 3:
        return (
            ("id", "x", "y") if real[1] and numeric[2] else _three(sheet, cells, numeric, real[2])
        )
    if numeric[1] and numeric[2] and len(set(cells[0])) > 0.8 * len(cells[0]):
        if numeric[3]:
            return ("id", "x", "y", "z")
        return ("id", "x", "y", "role") if all(role_code(t) is not None for t in cells[3]) else ()
    return ()


def _is_real(text: str) -> bool:
    if re.fullmatch(r"\d\.\d{1,30}e\+\d\d", text):  # as NumPy writes even whole numbers
        return not float(text).is_integer()
    return re.search(r"[.,]0*[1-9]|^-", text) is not None


def _log(sheet: Sheet) -> tuple[str, ...]:
    """Find the ends in a log: the one pair of adjacent columns that pair up the same few ids."""
    top = sheet.take(slice(5000))
    found = []
    for column, (left, right) in enumerate(itertools.pairwise(top.columns[:50])):
        first, second = set(left.tolist()), set(right.tolist())
        ids = first | second
        alike = len(first & second) >= 0.8 * len(ids) and 3 <= len(ids) <= len(top) / 10
        if alike and (left != right).all() and not any(map(_is_real, ids)):
            found.append(column)
    return ("",) * found[0] + ("source", "target") if len(found) == 1 else ()


def _share(texts: list[str], form: re.Pattern[str]) -> float:
    return sum(form.fullmatch(text) is not None for text in texts[:300]) / max(1, len(texts[:300]))


def _three(
    sheet: Sheet, cells: list[list[str]], numeric: list[bool], real: bool
) -> tuple[str, ...]:
    """Tell `id x y` with whole x from `source target value`."""
    chances = numeric[2] and _are_chances(sheet, cells[2])
    links = ("source", "target", "chance" if chances else "")
    if not (numeric[1] and numeric[2]):
        return links if numeric[0] == numeric[1] else ()
    firsts = set(cells[0])
    repeats = len(firsts) < 0.8 * len(cells[0])
    shared = sum(text in firsts for text in cells[1]) >= len(cells[1]) / 2
    if numeric[0] and chances and (repeats or cells[2][0].endswith("%")):
        return links
    if numeric[0] and chances and real and (shared or "0" not in cells[2]):
        return links
    if numeric[0] and repeats and (shared or len(cells[0]) > 20):
        return links
    return () if chances and shared and "0" not in cells[2] else ("id", "x", "y")


def _are_chances(sheet: Sheet, texts: list[str]) -> bool:
    """Return whether the third column holds probabilities. A few wrong ones are errors in it."""
    try:
        numbers = sheet.take(slice(len(texts))).numbers(2, small=True)
    except InputError:
        return _share(texts, re.compile(r"0([.,]\d*)?|1([.,]0*)?|.*%")) > 0.6
    return bool(((numbers < 0) | (numbers > 1)).mean() < 0.05)
