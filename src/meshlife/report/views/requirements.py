"""What results say of named requirements: a verdict on each, and what a miss hangs on."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views import cases, upkeep
from meshlife.report.views.ranges import chance_range, is_wider, life_range, uncovered
from meshlife.report.wording import (
    chance,
    counted,
    duration,
    duration_with_error,
    joined,
    listed,
    provided,
    requirement_clause,
    works_with_error,
)

_LIVES = {"mttf": "mean life", "b10": "B10 life"}
_MOSTLY = 0.75
_MOST_LINES = 3
_MOST_FLAG = 100  # characters
#: How a target may stand, the worst first. "As stated" means that unsure inputs could overturn it.
_STANDINGS = {
    "missed": "MISSED",
    "missed as stated": "MISSED as stated",
    "unsure": "too close to call",
    "met as stated": "met only as stated",
    "met": "met",
    "no target": "no target",
}


def standing(one: Data) -> str:
    """Return how a named requirement stands against its target: a key of `_STANDINGS`."""
    if (target := one["target"]) is None:
        return "no target"
    if target["verdict"] == "met" and target["holds_across_range"] is False:
        return "met as stated"
    if target["verdict"] == "missed" and (target["holds_in"] or 0) > cases.FEW:
        return "missed as stated"
    return str(target["verdict"])


def verdict_words(one: Data, *, invented: bool = False) -> str:
    """Return the verdict, with the share of the plausible cases where they could overturn it."""
    state, target = standing(one), one["target"]
    if state == "unsure" and invented:
        return "not judged"
    said, share = _STANDINGS[state], target and target["holds_in"]
    if share is None or state in {"met", "missed"}:
        return said
    if state == "met as stated" and share > 1 - cases.FEW:
        return "met as stated, but too close to call across the range"
    return f"{said} (holds in {cases.share(share)} of the plausible cases)"


def target_words(target: Data) -> str:
    """Return what a target asks for."""
    if target["figure"] in _LIVES:
        return duration(target["least"])
    return f"{100 * target['least']:.10g}%"


def figure_of(one: Data) -> str:
    """Return the key of the figure that the target is about, or else of the usual one."""
    if one["target"]:
        return str(one["target"]["figure"])
    if one["availability"]:
        return "availability"
    return "mttf" if one.get("tells_life") else "works"


def answer(one: Data, data: Data) -> str:
    """Return that figure, as a range if that is wider."""
    figure, ranges = figure_of(one), one["plausible"] or {}
    if figure in _LIVES:
        estimate, span = one[f"{figure}_s"], ranges.get(f"{figure}_s")
        life = life_range(span) if span and is_wider(span, estimate) else None
        return f"for a {_LIVES[figure]} of {life or duration_with_error(estimate)}"
    if figure == "availability":
        estimate, span = one["availability"], ranges.get("availability")
        share = chance_range(span) if span and is_wider(span, estimate) else None
        return f"{share or upkeep.availability(estimate)} of the time"
    time = data["times_s"][-1]
    return f"with chance {_works(one, -1)}{f' at {duration(time)}' if time else ''}"


def _works(one: Data, place: int) -> str:
    estimate, ranges = one["works"][place], one["plausible"]
    if ranges and is_wider(ranges["works"][place], estimate):
        return chance_range(ranges["works"][place])
    return works_with_error(estimate, one["fails"][place])


def _clause(one: Data) -> str:
    return requirement_clause(one["requirement"], one["network"])


def _name(one: Data) -> str:
    return listed([one["name"]])


def _rests_on_invention(data: Data) -> bool:
    return bool(data["summary"]["invented_life"])


def _line(one: Data, data: Data) -> Text:
    invented, target = _rests_on_invention(data), one["target"]
    told = "" if invented and data["times_s"][-1] else f" {answer(one, data)}"
    aim = (
        f" Target {target_words(target)}: {verdict_words(one, invented=invented)}."
        if target
        else ""
    )
    return Text(f"{_name(one)}: {_clause(one)}{told}.{aim}", essential=True)


def cause(one: Data) -> str:
    """Return what keeps the nodes of a requirement from reporting, if that can be told."""
    if (dark := one["cut_off_already"])["count"]:
        return f"Cut off already: {listed(dark['names'], 3, dark['count'])}."
    time, share, said = one["causes_time_s"], one["cut_off_share"], []
    when = f" at {duration(time)}" if time else ""
    if share is not None:
        said.append(
            f"Of its nodes that are silent{when}, {cases.share(share)} are cut off"
            f"{'' if share == 1 else '; the rest are down themselves'}."
            if share
            else f"Its nodes that are silent{when} are down themselves, not cut off."
        )
    if one["exposed"]:
        nodes = [f"{listed([n['name']])} ({chance(n['reach']['value'])})" for n in one["exposed"]]
        said.append(f"Least likely to report{'' if said else when}: {', '.join(nodes)}.")
    return " ".join(said)


def _tally(named: Sequence[Data], *, invented: bool) -> str:
    """Return how the targets stand, in lower case. Empty if there is none."""
    phrases = {
        "missed": "missed",
        "missed as stated": "missed with the inputs as stated",
        "unsure": "not judged, on an invented node life," if invented else "too close to call",
        "met as stated": "met only with the inputs as stated",
        "met": "met",
    }
    parts = [
        f"{phrase} for {listed(names, 3)}"
        for state, phrase in phrases.items()
        if (names := [one["name"] for one in named if standing(one) == state])
    ]
    return f"the target is {'; '.join(parts)}." if parts else ""


def lead(data: Data) -> bool:
    """Return whether the first line of an assessment is about its named requirements."""
    named = data.get("requirements")
    if not named or "what_if" in data or _rests_on_invention(data):
        return False
    return any(one["target"] for one in named) or not _is_stated(data)


def _is_stated(data: Data) -> bool:
    return bool(data["summary"].get("requirement_stated", True))


def _headline(document: Document, data: Data) -> str:
    """Return the first line. The verdicts come before the guesses that they rest on."""
    named = data["requirements"]
    tally = _tally(named, invented=_rests_on_invention(data))
    if not lead(data):
        return f"{document.headline} {provided({}, tally) if tally else ''}".rstrip()
    claim = provided({}, tally or f"{_clause(named[0])} {answer(named[0], data)}.")
    guesses = uncovered(data, data.get("plausible", {}).get("inputs", []))["guesses"]
    conditions = [guess["condition"] for guess in guesses]
    return f"{claim} That assumes that {joined(conditions)}." if conditions else claim


def main(data: Data) -> Data:
    """Return an assessment's main requirement in the form of a named one.

    It `tells_life` if its mean life is finite, and not mostly made of false starts.
    """
    lives = data["mttf_s"], data["median_s"]
    return {
        **data,
        "tells_life": data["summary"]["ages"] and all(life and life["value"] for life in lives),
        "name": "Overall",
        "target": None,
        "availability": upkeep.long_run(data).get("availability"),
        "plausible": data.get("plausible"),
    }


def _verdicts(named: Sequence[Data], data: Data) -> Iterator[Text]:
    """Yield a line for each or, of many, for the first two and one for the other verdicts."""
    told = len(named) if len(named) <= _MOST_LINES else 2
    yield from (_line(one, data) for one in named[:told])
    groups = [
        f"{_STANDINGS[state]}: {joined(list(map(_name, group)))}"
        for state, group in itertools.groupby(named[told:], standing)
    ]
    if groups:
        yield Text(f"Also {'; '.join(groups)}.", essential=True)


def _next_step(one: Data, data: Data) -> str:
    share, name = one["cut_off_share"], _name(one)
    if (dark := one["cut_off_already"])["count"]:
        return f"For {name}, first give {listed(dark['names'][:1])} a path."
    if share is None or "sun" in data or "delivery" in one["requirement"]:
        return f"To see what {name} hangs on, assess it alone, with {_as_flag(one)}."
    if share < 1 - _MOSTLY:
        visits = "more frequent visits" if "maintenance" in data else "visits"
        return f"For {name}, look to its own nodes or to {visits}: relays would mend little."
    return f"For {name}, run 'meshlife improve' with {_as_flag(one)}."


def _as_flag(one: Data) -> str:
    """Return the flag that makes a named requirement the main one, or if it is long, a pointer."""
    pairs = " ".join(f"{key}={_spelled(value)}" for key, value in one["requirement"].items())
    if len(pairs) > _MOST_FLAG:
        return "its table copied to [require], less the target"
    return f"--require {shlex.quote(pairs)}"


def _spelled(value: object) -> str:
    if not isinstance(value, list):
        return str(value)
    return ",".join(" ".join(map(str, item)) if isinstance(item, list) else item for item in value)


def _tables(data: Data) -> Iterator[Block]:
    named, invented = data["requirements"], _rests_on_invention(data)
    yield Heading(f"Named requirements{', under an invented node life' if invented else ''}")
    rows = [
        [
            *(_name(one), f"{_clause(one)} {answer(one, data)}"),
            target_words(one["target"]) if one["target"] else "",
            verdict_words(one, invented=invented),
        ]
        for one in named
    ]
    yield Table(["Name", "Answer", "Target", "Verdict"], rows, "llrl")
    if data["summary"]["ages"]:
        rows = [
            [_name(one), duration(time) if time else "the start", _works(one, place)]
            for one in named
            for place, time in enumerate(data["times_s"])
        ]
        yield Table(["Name", "At", "Chance it works"], rows, "lrr")
    for one in named:
        if standing(one) not in {"met", "no target"} and cause(one):
            yield Text(f"{_name(one)}: {cause(one)}")


def in_assessment(document: Document, data: Data, plans: Sequence[Block]) -> Document:
    """Return an assessment's document with its named requirements, right after the size line.

    The `plans` are those of its blocks that hold whatever is required. They come next.
    """
    if not data.get("requirements"):
        return document
    named = sorted(data["requirements"], key=lambda one: list(_STANDINGS).index(standing(one)))
    lines, step, worst = [*_verdicts(named, data)], document.next_step, named[0]
    displaced = [_line(main(data), data)] if lead(data) else []
    why = []
    if worst["target"] and worst["target"]["verdict"] == "missed":
        why = [Text(f"Why {_name(worst)} misses: {_lower(cause(worst))}")] if cause(worst) else []
        step = step if "what_if" in data else _next_step(worst, data)
    (size, *brief), (_, *blocks) = document.brief or document.blocks, document.blocks
    blocks = [block for block in blocks if block not in plans]
    turn = displaced or [Text(f"{_main(data)}.", aside=True)]
    return replace(
        document,
        headline=_headline(document, data),
        brief=[size, *lines, *why, *turn, *brief],
        blocks=[size, *_tables(data), *plans, Heading(_main(data)), *displaced, *blocks],
        next_step=step,
    )


def beside_rounds(document: Document, data: Data) -> Document:
    """Return the document of an assessment in rounds, whose deaths no requirement bears on."""
    if not data.get("requirements"):
        return document
    return replace(
        document,
        brief=[*(document.brief or ()), *(_line(one, data) for one in data["requirements"])],
        blocks=[*document.blocks, *_tables(data)],
    )


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _main(data: Data) -> str:
    which = "main" if _is_stated(data) else "default"
    return f"What follows is about the {which} requirement"


def beside_designs(document: Document, data: Data, *, by_requirement: bool = True) -> Document:
    """Return the document of a comparison or a sweep, with each design's named requirements."""
    rows = [
        [
            *(_name(one), design["name"], answer(one, data).removeprefix("for a ")),
            _against(one, invented=data["invented_life"]),
        ]
        for design in data["designs"]
        for one in design.get("requirements", ())
    ]
    if not rows:
        return document
    rows.sort(key=lambda row: row[0])
    basis = "under an invented node life" if data["invented_life"] else "with the inputs as stated"
    count = counted(len({row[0] for row in rows}), "named requirement")
    table: list[Block] = [
        Heading(f"{count}, {basis}"),
        Table(["Name", "Design", "It holds", "Target"], rows, "llll"),
    ]
    brief = document.blocks if document.brief is None else document.brief
    varied = [key for point in data.get("points", ()) for key in point]
    varies_named = any(key.startswith("requirements.") for key in varied)
    return replace(
        document,
        headline=document.headline
        + (" That is by the main requirement." if by_requirement else ""),
        next_step="" if varies_named else document.next_step,  # which weighs the main one alone
        blocks=[*document.blocks, *table],
        brief=brief if data["invented_life"] else [*table, *brief],
    )


def _against(one: Data, *, invented: bool) -> str:
    target = one["target"]
    return f"{target_words(target)}: {verdict_words(one, invented=invented)}" if target else ""
