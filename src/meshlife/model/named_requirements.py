"""Requirements that have a name and a target, beside a network's main one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from meshlife.model.errors import InputError, LimitError, MeshlifeError, check_keys, located, quoted
from meshlife.model.requirement import KEYS, Requirement, table_of
from meshlife.model.state_keys import parse_label
from meshlife.model.targets import FIGURES, Target

if TYPE_CHECKING:
    from meshlife.model.network import Network

MOST_REQUIREMENTS = 12
NAMED_KEYS = (*KEYS, "target")
_EXAMPLE = "'safety: class=A reach=all target=99%'"
_NAMED_TEXT = re.compile(r"([^=]*):(.*)", re.DOTALL)  # an id may have a colon, but after the "="
_BEFORE_A_KEY = re.compile(r"\s(?=[\w-]+>?=)")


@dataclass(frozen=True)
class NamedRequirement:
    """What one `[requirements.NAME]` table states."""

    requirement: Requirement = field(default_factory=Requirement)
    target: Target | None = None

    def amended(self, table: Mapping[str, Any]) -> NamedRequirement:
        """Return it with the keys of a table in place of its own."""
        check_keys(table, NAMED_KEYS, "requirement key")
        stated = Requirement.parse({key: table[key] for key in table if key != "target"})
        with located(place="target"):
            target = Target.parse(table["target"]) if "target" in table else self.target
        return NamedRequirement(stated.over(self.requirement), target)

    def to_dict(self) -> dict[str, Any]:
        """Return what is stated, as in a scenario."""
        target = {} if self.target is None else {"target": str(self.target)}
        return {**self.requirement.to_dict(), **target}


def under(network: Network, name: str) -> Network:
    """Return the network with one named requirement as its main and only one.

    What the main one says of when a node reaches (`max_hops`, `delivery` and `within`) holds for
    it too, unless it states its own or is judged on clusters.
    """
    own, main = network.requirements[name].requirement, network.requirement
    if network.sinks and own.kind not in {"cluster", "connect"} and own.live != "connected":
        shared = Requirement(max_hops=main.max_hops, delivery=main.delivery, within=main.within)
        own = own.over(shared)
    return replace(network, requirement=own, requirements={})


@contextmanager
def about_requirement(name: str, file: str | None = None) -> Iterator[None]:
    """Name the requirement in the errors that are raised inside the block."""
    try:
        yield
    except MeshlifeError as error:
        error.cause = f"for {quoted(name)}, {error.cause}"
        error.file = error.file or file
        raise


def with_named(network: Network, name: object, table: Mapping[str, Any]) -> Network:
    """Add a named requirement, or amend the one that has this name."""
    name = parse_label(name)
    if name not in network.requirements and len(network.requirements) == MOST_REQUIREMENTS:
        raise LimitError(
            f"there are more than {MOST_REQUIREMENTS} named requirements",
            "Assess the others in a second run.",
        )
    with about_requirement(name):
        named = network.requirements.get(name, NamedRequirement()).amended(table)
    return replace(network, requirements={**network.requirements, name: named})


def with_stated(network: Network, given: Any) -> Network:
    """Apply all that a `require` argument states: of the main requirement, and of named ones."""
    named: list[tuple[Any, Mapping[str, Any]]] = []
    if isinstance(given, Mapping):
        named = [(name, _table(one)) for name, one in given.items() if _is_named(one)]
        given = {key: value for key, value in given.items() if not _is_named(value)}
    elif isinstance(given, Iterable):
        texts = [given] if isinstance(given, str) else list(map(str, given))
        matches = filter(None, map(_NAMED_TEXT.fullmatch, texts))
        named = [(match[1], _table_of_text(match[2])) for match in matches]
        given = [text for text in texts if not _NAMED_TEXT.fullmatch(text)]
    network = replace(network, requirement=Requirement.parse(given).over(network.requirement))
    for name, table in named:
        network = with_named(network, name, table)
    return network


def _is_named(value: object) -> bool:
    return isinstance(value, Mapping | Requirement)


def _table(given: Mapping[str, Any] | Requirement) -> Mapping[str, Any]:
    return given.to_dict() if isinstance(given, Requirement) else given


def _table_of_text(text: str) -> dict[str, Any]:
    """Return the keys of a text such as "class=A reach=all mttf=5 years"."""
    if "=" not in text:
        raise InputError(f"{quoted(text.strip())} is not KEY=VALUE", f"Write, say, {_EXAMPLE}.")
    pieces = _BEFORE_A_KEY.split("=".join(part.strip() for part in text.split("=")))
    pieces = [f"target={piece}" if piece.startswith(FIGURES) else piece for piece in pieces]
    return table_of(pieces, once=True)
