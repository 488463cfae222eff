"""Tell the plain-text graph formats that have no signature from tables without a header.

The forms are those of NetworkX's `readwrite/adjlist.py`, of "SIF Format" in Cytoscape's manual,
and of TGF as `lib/tgf.rb` of remis-thoughts/tgf reads it. Each test takes the start of a text.
"""

from __future__ import annotations

import re

_MOST_LINES = 5000
_NETWORKX_HEADER = re.compile(r"#.*\n# GMT \w{3} \w{3} [ \d]\d [\d:]{8} \d{4} *\n#")
_ARROW = re.compile(r"[-=]>|<[-=]|--|[←→↔⇒⟶—]")
_PLAIN_JOINS = {"-", "--", "–", "->", "<->", "→"}  # the table reader takes `a -> b`
_INTERACTIONS = {"pp", "pd", "interacts", "interacts with"}
_NUMBER = re.compile(r"[-+.,\deE%]+")


def _words(line: str) -> list[str]:
    """Split a line without its comment: at tabs if it has any, since names may then hold blanks."""
    line = line.partition(" #")[0].strip()
    return [word.strip() for word in line.split("\t" if "\t" in line else None) if word]


def has_cells(lines: list[str]) -> bool:
    """Return whether every line has the commas or semicolons of CSV, and no list in brackets."""
    return all(re.match(r"[^\[{]*\w[,;]-?\w", line) for line in lines)


def _rows(text: str) -> list[list[str]]:
    """Return the words of each line that is no comment, or nothing if it has separators of CSV."""
    lines = [line for line in text.split("\n")[:_MOST_LINES] if line.strip()[:1] not in "#"]
    return [] if lines and re.search("[,;|]", lines[0]) else list(map(_words, lines))


def has_wide_lines(text: str) -> bool:
    """Return whether blanks separate the words, and some line has more than a link's two."""
    return any(len(row) > 2 for row in _rows(text))


def is_tgf(text: str) -> bool:
    r"""Return whether a lone '#' parts a list of nodes from a list of links between them.

    >>> is_tgf("1 gw\n2 a\n#\n1 2"), is_tgf("1 2\n2 1\n#\n1 2")
    (True, False)
    """
    parts = re.split(r"(?m)^#[ \t]*$", text)
    if len(parts) != 2:
        return False
    nodes, links = ([line.split() for line in part.split("\n") if line.strip()] for part in parts)
    ids = {row[0] for row in nodes}
    are_links = all(len(row) > 1 and row[1] != row[0] and row[1] in ids for row in nodes)
    are_known = all(len(row) > 1 and ids.issuperset(row[:2]) for row in links)
    return bool(links) and len(ids) == len(nodes) and are_known and not are_links


def is_arrow_list(text: str) -> bool:
    """Return whether the lines join names by arrows, in a way that is not three plain columns.

    >>> [is_arrow_list(text) for text in ("a --> b", "a->b", "a -> b -> c", "a -> b", "a--1 b")]
    [True, True, True, False, False]
    """
    lines = [line for line in text.split("\n")[:200] if line.strip()[:1] not in "#"]
    rows = list(map(_words, lines))
    if has_cells(lines) or not all(_joins_by_arrow(row) for row in rows):
        return False
    return not all(_is_plain_link(row) for row in rows)


def _joins_by_arrow(row: list[str]) -> bool:
    if len(row) == 1:
        return bool(_ARROW.search(row[0])) and not re.search("[,;|].", row[0])
    before = next((row[:at] for at, word in enumerate(row) if _is_arrow(word)), [])
    is_name = len(before) == 1 or not any(map(_NUMBER.fullmatch, before[1:2]))
    has_cells = re.search("[,;|]", " ".join(before)) is not None
    return 0 < len(before) < len(row) - 1 and is_name and not has_cells


def _is_arrow(word: str) -> bool:
    return bool(_ARROW.search(word)) and not word.strip("<>-=←→↔⇒⟶—")


def _is_plain_link(row: list[str]) -> bool:
    if len(row) < 3 or row[1] not in _PLAIN_JOINS or row[2].endswith((",", ";")):
        return False
    return all(map(_NUMBER.fullmatch, row[3:]))


def is_sif(text: str) -> bool:
    r"""Return whether each line has a node, a kind of interaction, and further nodes.

    >>> is_sif("a pp gw\nb pp a"), is_sif("a radio gw\nb radio a"), is_sif("a gw 0.9\nb gw 0.8")
    (True, True, False)
    """
    rows = _rows(text)
    links = [row for row in rows if len(row) > 1]
    if not links or any(len(row) < 3 for row in links):
        return False
    kinds, firsts = {row[1] for row in links}, {row[0] for row in rows}
    others = {word for row in links for word in row[2:]}
    if kinds & (firsts | others | _PLAIN_JOINS) or any(map(_NUMBER.fullmatch, kinds)):
        return False
    are_names = not any(map(_NUMBER.fullmatch, others))
    return kinds <= _INTERACTIONS or (len(kinds) == 1 and are_names and bool(firsts & others))


def is_adjacency_list(text: str) -> bool:
    r"""Return whether each node has one line, of no fixed length, that lists other such nodes.

    >>> is_adjacency_list("0 1 2\n1 2\n2"), is_adjacency_list("3 2\n1 2 5\n2 3 1")
    (True, False)
    """
    if _NETWORKX_HEADER.match(text):
        return True
    rows = _rows(text)
    ids = {row[0] for row in rows}
    widths = {len(row) for row in rows[1:]}  # the first line of an edge list may hold counts
    if len(ids) < len(rows) or any(len(set(row)) < len(row) for row in rows):
        return False
    is_ragged = len(widths) > 1 or widths == {1}
    return is_ragged and has_wide_lines(text) and all(map(ids.issuperset, rows))
