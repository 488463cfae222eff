"""In how many of the plausible cases a claim holds, in words."""

from __future__ import annotations

from collections.abc import Sequence

from meshlife.report.document import Data, Table

FEW = 0.05  # of the cases: as many lie outside the range itself
_STEP = 0.05  # twenty draws tell no finer share
_MOSTLY_UNCLEAR = 0.5
_NEGLIGIBLE_SHARE = 0.02


def share(part: float) -> str:
    """Return a share of the cases, to the nearest 5%.

    >>> share(1), share(0.99), share(0.62), share(0.01), share(0)
    ('all', 'nearly all', '60%', 'hardly any', 'none')
    """
    if part in {0, 1}:
        return "all" if part else "none"
    rounded = round(part / _STEP) * _STEP
    if 0 < rounded < 1:
        return f"{rounded:.0%}"
    return "nearly all" if rounded else "hardly any"


def in_cases(cases: Data) -> str:
    """Return where a claim holds, and where noise hides it.

    >>> in_cases({"holds": 0.6, "fails": 0.2})
    'in 60% of the plausible cases (20% are too close to call)'
    """
    unclear = _unclear(cases)
    rest = f" ({share(unclear)} are too close to call)" if unclear >= 2 * _STEP else ""
    return f"in {share(cases['holds'])} of the plausible cases{rest}"


def _unclear(cases: Data) -> float:
    return float(round(1 - cases["holds"] - cases["fails"], 9))


def is_told(cases: Data) -> bool:
    """Return whether the members' few runs could decide most cases."""
    return _unclear(cases) < _MOSTLY_UNCLEAR


def is_split(cases: Data) -> bool:
    """Return whether a claim holds in a part of the range that matters, and fails in another."""
    return bool(min(cases["holds"], cases["fails"]) > FEW)


def allowance(inputs: Sequence[Data], most: int = 1) -> str:
    """Return a sentence on what the range allows for: the first few inputs that matter."""
    main = [one for one in inputs[:most] if one["share"] >= _NEGLIGIBLE_SHARE] or inputs[:1]
    return allowance_of(main, inputs)


def allowance_of(main: Sequence[Data], inputs: Sequence[Data]) -> str:
    """Return that sentence for the `main` ones of the inputs. One last other is named too."""
    others = [one for one in inputs if one not in main]
    *first, last = (f"for {one['span']}" for one in (inputs if len(others) == 1 else main))
    spans = f"{', '.join(first)} and {last}" if first else last
    return f"The range allows {spans}{', among other things' if len(others) > 1 else ''}."


def inputs_table(inputs: Sequence[Data], share_of: str = "Share") -> Table:
    """Return the unsure inputs, by their share."""
    rows = [[one["span"], f"{one['share']:.0%}", one["action"]] for one in inputs]
    return Table(["It allows for", share_of, "To learn it"], rows, "lrl")
