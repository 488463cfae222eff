"""`--fail-under requirements`: the targets of the named requirements, as an exit code."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from meshlife.model.errors import InputError, quoted

if TYPE_CHECKING:
    from meshlife.model.network import Network
    from meshlife.results.assessment import Assessment

WORD = "requirements"


def check_stated(network: Network, layouts: int | None) -> None:
    """Refuse a test that could not fail."""
    if layouts is not None:
        raise InputError(
            "named requirements are not judged with --layouts",
            "Make it the main one with --require, and test works, mttf or b10.",
            place="--fail-under",
        )
    if not any(named.target for named in network.requirements.values()):
        raise InputError(
            "no named requirement has a target",
            "Add one, as in --require 'safety: class=A reach=all target=99%'.",
            place="--fail-under",
        )


def misses(network: Network, result: Assessment) -> Iterator[str]:
    """Yield each target that is not sure to be met with the inputs as stated."""
    verdicts = {one.name: one.target.verdict for one in result.requirements if one.target}
    for name, named in network.requirements.items():
        if named.target and (verdict := verdicts.get(name)) != "met":
            state = "misses" if verdict == "missed" else "is not sure to meet"
            yield f"{quoted(name)} {state} its target of {named.target}."


def doubts(result: Assessment) -> Iterator[str]:
    """Yield each pass that the unsure inputs could overturn."""
    for one in result.requirements:
        if one.target and one.target.verdict == "met" and one.target.holds_across_range is False:
            yield f"{quoted(one.name)} meets its target as stated, but may not across its range."
