"""What a network must do to count as working."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

from meshlife.model.errors import InputError, check_keys, located, quoted, suggest
from meshlife.model.state_keys import parse_label
from meshlife.model.units import (
    parse_assignments,
    parse_count,
    parse_probability,
    parse_quantity,
    parse_truth,
    spell_quantity,
)

KINDS = ("reach", "at_least", "cluster", "connect", "live", "cover")
DEFAULT_SHARE = "90%"  # of the sensing nodes, where no requirement is stated
_KEY_OF = {"classes": "class", "except_classes": "except_class"}  # `class` can name no field
_FIELD_OF = {key: name for name, key in _KEY_OF.items()}


@dataclass(frozen=True, kw_only=True, repr=False)
class Requirement:
    """One of the six requirements, and its options. With none, the default applies.

    The default is `at_least="90%"` for a network with a sink, and `cluster="90%"` without.

    Parameters
    ----------
    reach : ids or "all"
        Each listed node (each sensing node) reaches a sink.
    at_least : count or share
        So many sensing nodes reach a sink.
    cluster : count or share
        So many sensing nodes form one cluster, which has a link to a sink if there is one.
    connect : ids or "all"
        One cluster holds all the listed nodes. Sinks count as routers.
    live : "connected" or "reach"
        All usable nodes but the sinks form one cluster, or all reach a sink.
    cover : share
        That share of `area` lies within the `sensing_range` of a node that reaches.
    max_hops : int, optional
        The most links on a path to a sink.
    delivery : share, optional
        A node reaches only while this share of its packets arrive.
    within : str, optional
        The time in which they must arrive, such as "3 s".
    empty_ok : bool, default True
        Whether `live` holds when no node is usable.
    area : list of pairs, optional
        The corners of the polygon to cover; by default the rectangle around the nodes.
    classes, except_classes : str or list of str, optional
        Count only the sensing nodes of these classes, or only all the others. In a table or a text
        the keys are `class` and `except_class`. They go with `reach="all"`, `at_least`, `cluster`
        and `cover`.

    Raises
    ------
    InputError
        If a value is wrong, or two of the six are given.

    Examples
    --------
    >>> meshlife.Requirement(at_least="90%", max_hops=4)
    Requirement(at_least='90%', max_hops=4)
    """

    reach: Sequence[str] | str | None = None
    at_least: int | str | None = None
    cluster: int | str | None = None
    connect: Sequence[str] | str | None = None
    live: str | None = None
    cover: float | str | None = None
    max_hops: int | None = None
    empty_ok: bool = True
    area: Sequence[Sequence[float]] | None = None
    delivery: float | str | None = None
    within: str | None = None
    classes: Sequence[str] | str | None = None
    except_classes: Sequence[str] | str | None = None

    def __post_init__(self) -> None:
        for name, parse in _PARSERS.items():
            if (value := getattr(self, name)) is not None:
                with located(place=f"requirement {_KEY_OF.get(name, name)!r}"):
                    object.__setattr__(self, name, parse(value))
        stated = [kind for kind in KINDS if getattr(self, kind) is not None]
        if len(stated) > 1:
            raise InputError(
                f"both {stated[0]} and {stated[1]} are required",
                "Keep one requirement, and name the other, as in --require 'safety: reach=a,b'.",
            )
        if self.classes and self.except_classes:
            raise InputError("both class and except_class are given", "Keep one of the two.")
        if self.is_over_classes and not self._can_be_over_classes:
            what = "a list of nodes" if self.kind == "reach" else self.kind
            raise InputError(
                f"{what} cannot be required of a class",
                'Leave the class out, or require reach = "all", at_least, cluster or cover.',
            )

    @classmethod
    def parse(cls, given: Requirement | Mapping[str, Any] | str | Iterable[str]) -> Requirement:
        """Return the requirement that a mapping or some texts state.

        Parameters
        ----------
        given : Requirement, dict, str or list of str
            The keys of a `[require]` table, or texts such as "reach=a,b".

        Returns
        -------
        Requirement

        Raises
        ------
        InputError
            If a key is unknown, a value is wrong, or two requirements are stated.

        Examples
        --------
        >>> meshlife.Requirement.parse(["at_least=20", "max_hops=4"])
        Requirement(at_least=20, max_hops=4)
        """
        if isinstance(given, Requirement):
            return given
        if not isinstance(given, Iterable):
            what = "a function" if callable(given) else quoted(given)
            raise InputError(
                f"{what} cannot be a requirement",
                f'Give text such as "at_least=90%", with one of the keys {", ".join(KINDS)}.',
            )
        if not isinstance(given, Mapping):
            texts = [given] if isinstance(given, str) else given
            given = table_of(piece for text in texts for piece in _BEFORE_A_KEY.split(str(text)))
        if "target" in given:
            raise InputError(
                "only a named requirement has a target",
                "Write [requirements.NAME], or --require 'safety: class=A reach=all target=99%'.",
            )
        check_keys(given, KEYS, "requirement key")
        return cls(**{_FIELD_OF.get(key, key): value for key, value in given.items()})

    @property
    def kind(self) -> str | None:
        """Which of the six this is, or None for the default."""
        return next((kind for kind in KINDS if getattr(self, kind) is not None), None)

    @property
    def is_over_classes(self) -> bool:
        """Whether only some classes of nodes count."""
        return bool(self.classes or self.except_classes)

    @property
    def is_stated(self) -> bool:
        """Whether it asks for something other than the default share of all sensing nodes."""
        return self.kind is not None or self.is_over_classes

    @property
    def _can_be_over_classes(self) -> bool:
        return self.reach == "all" or self.kind in {None, "at_least", "cluster", "cover"}

    def over(self, base: Requirement) -> Requirement:
        """Return `base` with whatever this requirement states in place of its own."""
        cleared = dict.fromkeys(KINDS) if self.kind else {}
        if self.is_over_classes or not self._can_be_over_classes:
            cleared |= dict.fromkeys(_KEY_OF)
        return replace(base, **{**cleared, **self._stated()})

    def counted(self, sensing: int) -> Requirement:
        """Return this requirement with a share of `sensing` nodes rounded up to a count.

        >>> Requirement(at_least="90%").counted(53)
        Requirement(at_least=48)
        """
        kind = self.kind
        if kind not in {"at_least", "cluster"} or isinstance(share := getattr(self, kind), int):
            return self
        count: dict[str, Any] = {kind: max(1, math.ceil(Fraction(share[:-1]) / 100 * sensing))}
        return replace(self, **count)

    def to_dict(self) -> dict[str, Any]:
        """Return what is stated, as in a scenario's `[require]` table.

        Returns
        -------
        dict

        Examples
        --------
        >>> meshlife.Requirement(reach=["a"]).to_dict()
        {'reach': ['a']}
        """
        return {_KEY_OF.get(name, name): value for name, value in self._stated().items()}

    def _stated(self) -> dict[str, Any]:
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        stated = {k: v for k, v in values.items() if v is not None and v is not True}
        return {key: _listed(value) for key, value in stated.items()}

    def __repr__(self) -> str:
        return f"Requirement({', '.join(f'{k}={v!r}' for k, v in self._stated().items())})"


def deadline(requirement: Requirement) -> float:
    """Return the seconds within which a packet must arrive, which may be infinite."""
    return parse_quantity(requirement.within, "time") if requirement.within else math.inf


def _listed(value: Any) -> Any:
    return [_listed(item) for item in value] if isinstance(value, tuple) else value


def table_of(texts: Iterable[str], *, once: bool = False) -> dict[str, Any]:
    """Return the keys and values of texts such as "reach=a,b". `once` refuses a repeated key."""
    pairs = parse_assignments(list(texts), "at_least=90% or reach=a,b", once=once)
    table = {key.replace("-", "_"): text for key, text in pairs}
    return {key: _from_text(key, text) for key, text in table.items()}


def _from_text(key: str, text: str) -> Any:
    """Return the value of a key, with a list written out where the key takes one."""
    if key in _FIELD_OF or (key in {"reach", "connect"} and text != "all"):
        return [item.strip() for item in text.split(",") if item.strip()]
    if key == "area":
        return [corner.split() for corner in text.split(",")]
    return text


def _nodes(value: Any) -> tuple[str, ...] | str:
    if isinstance(value, str | int):
        return "all" if value == "all" else (str(value),)
    ids = tuple(dict.fromkeys(map(str, value))) if isinstance(value, Iterable) else ()
    if not ids:
        raise InputError("no node is listed", 'List node ids, or write "all".')
    return ids


def _classes(value: Any) -> tuple[str, ...]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    if not (labels := tuple(dict.fromkeys(map(parse_label, value if is_several else [value])))):
        raise InputError("no class is listed", 'Name one, as in class = "A".')
    return labels


def _count_or_share(value: Any) -> int | str:
    if isinstance(value, str) and value.strip().endswith("%"):
        return f"{100 * _share(value):.12g}%"
    try:
        return parse_count(value, minimum=1)
    except InputError as error:
        error.remedy = 'Give a number of nodes, such as 15, or a share, such as "90%".'
        raise


def _share(value: Any) -> float:
    share = parse_probability(value)
    if share == 0:
        raise InputError("a share of 0 requires nothing", 'Give a share such as "90%".')
    return share


def _live(value: Any) -> str:
    choices = ("connected", "reach")
    if value not in choices:
        raise InputError(f"unknown choice {quoted(value)}", suggest(str(value), choices))
    return str(value)


def _area(value: Any) -> tuple[tuple[float, ...], ...]:
    corners = value if isinstance(value, list | tuple) else ()
    if len(corners) < 3 or any(not isinstance(c, list | tuple) or len(c) != 2 for c in corners):
        raise InputError(
            f"{quoted(value)} is not a polygon", "List three corners or more, each as [x, y]."
        )
    return tuple(tuple(parse_quantity(x, "length", signed=True) for x in c) for c in corners)


_PARSERS: dict[str, Any] = {
    "reach": _nodes,
    "at_least": _count_or_share,
    "cluster": _count_or_share,
    "connect": _nodes,
    "live": _live,
    "cover": _share,
    "max_hops": lambda value: parse_count(value, minimum=1),
    "empty_ok": parse_truth,
    "area": _area,
    "delivery": _share,
    "within": lambda value: spell_quantity(parse_quantity(value, "time", positive=True), "time"),
    "classes": _classes,
    "except_classes": _classes,
}
KEYS = tuple(_KEY_OF.get(name, name) for name in _PARSERS)  # of a `[require]` table
_BEFORE_A_KEY = re.compile(rf"\s(?=(?:{'|'.join(KEYS).replace('_', '[_-]')}|target)=)")
