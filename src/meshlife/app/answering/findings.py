"""The commands of meshlife, called for the app."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import meshlife
from meshlife.analysis.first_look import first_assessment, first_comparison
from meshlife.app import messages
from meshlife.app.answering import speech
from meshlife.app.answering.bare import check_answerable
from meshlife.app.answering.lane import attempt
from meshlife.app.answering.rejoining import MAY_REJOIN, holding_only_leaves
from meshlife.app.messages import Message
from meshlife.model.errors import InputError, MeshlifeError
from meshlife.model.network import Network
from meshlife.model.notes import counted
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.report.document import Data, Document, describe
from meshlife.report.page.node_figures import node_figures
from meshlife.report.page.scene import scene
from meshlife.report.terminal import harmless
from meshlife.report.views import first_look
from meshlife.report.views.assess.sections import never_works
from meshlife.report.views.key_difference import PIN_ANEW, key_difference
from meshlife.report.views.key_figures import KeyFigure, key_figures
from meshlife.report.views.key_notes import key_notes, unmet_targets
from meshlife.results.assessment import Assessment

_MEND = "Give those that are cut off a path: move or add nodes, or try Suggest."
_IN_ROUNDS = "In rounds, any node reaches any other, at the price of its distance."
_NO_COLOURS = "Give a node life in Settings, and colours will show each node's chance to report."
_OF_THE_MAP = {"hops", "route_hops", "strands", "pairs_lost", "delivered"}
_CHECK_OPTIONS = {"sink", "max_hops", "links", "min_pdr", "column", "encoding", "format"}
_NO_DIFFERENCE = {
    "problem": None,
    "direction": "unclear",
    "value": "",
    "interval": "",
    "pinned": "",
}


@dataclass(frozen=True)
class Answer:
    """A message that lacks only its revision, and what it was made from."""

    message: Message
    main: KeyFigure | None = None
    result: Assessment | MeshlifeError | None = None  # None unless it is final


def first_answer(network: Network) -> Answer:
    """Return the answer from a few lives."""

    def answered() -> Answer:
        check_answerable(network)
        return _answer(first_assessment(network), network, None)

    found = attempt(answered)
    return found if isinstance(found, Answer) else _no_answer(found, final=False)


def final_answer(network: Network) -> Answer:
    """Return the answer of `assess` with its defaults, as the command line gives it."""

    def answered() -> Answer:
        check_answerable(network)
        result = meshlife.assess(network)
        return _answer(result._for_page(), network, result)

    found = attempt(answered)
    return found if isinstance(found, Answer) else _no_answer(found, final=True)


def _answer(data: Data, network: Network, result: Assessment | None) -> Answer:
    document = first_look.describe(data) if result is None else describe(data)
    figures, report = key_figures(data), speech.report(document, network.names.tolist())
    if never_works(data) and data["summary"]["cut_off_already"]["count"]:
        report["headline"] += f" {_MEND}"
    main = figures[0]
    if main.kind == "map" and network.origin.leaves_rejoin and not never_works(data):
        figures[0] = _telling_of_leaves(main, len(holding_only_leaves(network, scene(data))))
    message = {
        "final": result is not None,
        "problem": None,
        "figures": list(map(_figure, figures)),
        "targets": list(map(_figure, unmet_targets(data))),
        "notes": list(map(speech.in_words, key_notes(data, figures))),
        "report": report,
        "nodes": _node_figures(data),
    }
    return Answer(message, main, result)


def _figure(figure: KeyFigure) -> Message:
    return {key: harmless(getattr(figure, key)) for key in ("label", "value", "range", "stated")}


def _telling_of_leaves(points: KeyFigure, count: int) -> KeyFigure:
    if not count:
        return points
    said = f"{counted(count, 'holds', 'hold')} only {MAY_REJOIN}"
    return points._replace(range="; ".join(filter(None, [points.range, said])))


def _node_figures(data: Data) -> Message:
    """Return each node's figures, but for those that would rest on an invented life."""
    figures = node_figures(data)
    if not data["summary"]["invented_life"]:
        return figures
    marks = len(figures["shade"][0])
    return {
        "times": ["the start"],
        "seconds": [0],
        "firstTime": 0,
        "shadedBy": "",
        "shades": [],
        "shade": [[-1] * marks],
        "reach": [{"key": "reach", "title": "", "text": [""] * marks}],
        "columns": [column for column in figures["columns"] if column["key"] in _OF_THE_MAP],
        "notes": [_NO_COLOURS],
    }


def _no_answer(error: MeshlifeError, *, final: bool) -> Answer:
    error = speech.for_the_map(error)
    message = {"final": final, "problem": messages.problem(error), "targets": [], "notes": []}
    message |= dict.fromkeys(["figures", "report", "nodes"])
    return Answer(message, None, error if final else None)


def first_difference(pinned: Network, network: Network, answer: Answer) -> Message:
    """Return how the main figure of an answer differs from the pinned design's, in a few lives."""
    return _difference(first_comparison, pinned, network, answer, final=False)


def final_difference(pinned: Network, network: Network, answer: Answer) -> Message:
    """Return the same from `compare` with its defaults."""
    return _difference(
        lambda designs: meshlife.compare(designs).to_dict(), pinned, network, answer, final=True
    )


def no_difference(answer: Answer) -> Message:
    """Return the difference of the pinned design from itself."""
    same = {"direction": "same", "value": "none", "interval": "This is the pinned design."}
    own = answer.main.value if answer.main else ""
    return {"final": answer.result is not None, **_NO_DIFFERENCE, **same, "pinned": own}


def _difference(
    compare: Callable[[Mapping[str, Network]], Data],
    pinned: Network,
    network: Network,
    answer: Answer,
    *,
    final: bool,
) -> Message:
    def compared() -> Message:
        if answer.main is None:
            raise InputError("there is nothing to compare until this design has an answer")
        try:
            check_answerable(pinned)
            data = compare({"the pinned design": pinned, "this design": network})
        except InputError as error:  # not of this design, which has its answer
            cause = f"the pinned design cannot be compared, since {error.cause}"
            raise InputError(cause, PIN_ANEW) from None
        is_unsure = any(unsure_inputs([pinned, network]))
        return key_difference(data, answer.main, is_unsure=is_unsure)._asdict()

    found = attempt(compared)
    if isinstance(found, MeshlifeError):
        found = {"problem": messages.problem(speech.for_the_map(found))}
    return {"final": final, **_NO_DIFFERENCE, **found}


def checked(paths: Sequence[str | os.PathLike[str]], options: Mapping[str, Any]) -> Message:
    """Return what `check` says of some exports, under those options of `read` that it takes."""

    def found() -> Message:
        taken = {name: value for name, value in options.items() if name in _CHECK_OPTIONS}
        data = meshlife.check(*paths, **taken)._for_page()
        drawn = scene(data)
        report = speech.report(describe(data), drawn["names"])
        return {"report": report, "scene": drawn, "nodes": node_figures(data)}

    message = attempt(found)
    if isinstance(message, MeshlifeError):
        message = {"problem": messages.problem(speech.for_the_map(message))}
    return dict.fromkeys(["problem", "report", "scene", "nodes"]) | message


def link_report(network: Network, ends: tuple[str, str]) -> Message:
    """Return the budget of the link between two nodes, or why they have none."""
    if network.in_rounds:
        return messages.report(Document(_IN_ROUNDS))
    found = attempt(lambda: meshlife.inspect(network, link=ends).to_dict())
    if isinstance(found, MeshlifeError):
        raise speech.for_the_map(found)
    return speech.report(describe(found), network.names.tolist())
