"""The answer and the difference that follow a design: at once from a few lives, then in full."""

from __future__ import annotations

import hashlib
import os
import pickle
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from meshlife.app.answering import findings
from meshlife.app.answering.engines import Engines
from meshlife.app.answering.findings import Answer
from meshlife.app.answering.pace import Pace
from meshlife.app.answering.suggesting import Suggesting
from meshlife.app.board import Board
from meshlife.app.design import Design
from meshlife.app.messages import Message
from meshlife.engines.montecarlo.effort import Stop
from meshlife.model.errors import InputError, MeshlifeError
from meshlife.model.network import Network
from meshlife.results.assessment import Assessment

REST_S = 0.25  # without a change, after which the answer is refined
_MOST_KEPT = 16  # final answers, for undo, and as many differences


@dataclass(frozen=True)
class _Question:
    """A design and the pinned one, with the digests under which their answers are kept."""

    design: Design
    digest: bytes
    pinned: Design | None
    pinned_digest: bytes

    @property
    def pair(self) -> bytes:
        return self.digest + self.pinned_digest


class Answering:
    """Posts "answer", "difference", "suggestion", "check" and "engines" for one project.

    A change abandons the refining. It lets a first answer finish, so that they keep arriving
    during a drag.
    """

    def __init__(self, board: Board, engines: Engines) -> None:
        self._board = board
        self._quick, self._slow, self._checking = engines.lane(), engines.lane(), engines.lane()
        self.suggesting = Suggesting(board, engines.lane())
        self._pace = Pace()
        self._changed = threading.Condition()
        self._question: _Question | None = None
        self._answer: Answer | None = None  # to the question, as far as it is known
        self._posted = -1  # the revision of the answer on the board
        self._answers: dict[bytes, Answer] = {}
        self._differences: dict[bytes, Message] = {}
        self._is_closed = False
        engines.on_compiling(lambda compiling: board.post("engines", {"compiling": compiling}))

    @property
    def network(self) -> Network:
        """That of the present design."""
        return self._present.design.network

    def follow(self, design: Design, pinned: Design | None) -> None:
        """Answer for this design from now on. It returns at once."""
        pinned_digest = b"" if pinned is None else _digest(pinned.network)
        question = _Question(design, _digest(design.network), pinned, pinned_digest)
        with self._changed:
            earlier, self._question = self._question, question
            if earlier is None or earlier.digest != question.digest:
                self._slow.cancel()
                self._answer = self._answers.get(question.digest)
            elif earlier.pair != question.pair and self._is_final:
                self._slow.cancel()  # the comparison with a design that is no longer pinned
            self.suggesting.follow(design, question.digest)
            if pinned is None:
                self._board.post("difference", None)
            if self._answer is None:
                self._pace.note_change()
                self._quick.submit(self._answer_quickly)
            else:
                self._take(self._answer)
                self._slow.submit(partial(self._refine, question))

    def check(self, paths: Sequence[str | os.PathLike[str]], options: Mapping[str, Any]) -> None:
        """Post what `check` says of these exports, under the options with which they were read."""

        def job(stop: Stop) -> None:
            found = findings.checked(paths, options)
            stop.heed_abandonment()
            self._board.post("check", found)

        self._checking.cancel()
        self._checking.submit(job)

    def result(self) -> Assessment:
        """Return the final answer for the present design, once there is one, or raise why not."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or self._is_final)
            result = self._answer.result if self._answer else None
        if result is None:
            raise InputError("meshlife ended before it had the answer", "Start it again.")
        if isinstance(result, MeshlifeError):
            raise result
        return result

    def close(self) -> None:
        """End this project's work."""
        with self._changed:
            self._is_closed = True
            for lane in (self._quick, self._slow, self._checking):
                lane.close()
            self.suggesting.close()
            self._changed.notify_all()

    @property
    def _present(self) -> _Question:
        if self._question is None:
            raise InputError("this project has no network yet", "Open its files first.")
        return self._question

    @property
    def _is_final(self) -> bool:
        return self._answer is not None and self._answer.result is not None

    def _answer_quickly(self, stop: Stop) -> None:
        if self._answer is None:
            self._pace.wait(stop.wait)
        with self._changed:
            stop.heed_abandonment()
            question = self._present
            if self._answer is not None:  # as after an undo, while this job waited
                return
        with self._pace.timing():
            answer = findings.first_answer(question.design.network)
        with self._changed:
            stop.heed_abandonment()
            if question.digest != self._present.digest:
                self._post(answer, question.design.revision)
            elif self._answer is None:
                self._take(answer)
                self._slow.submit(partial(self._refine, self._present))

    def _refine(self, question: _Question, stop: Stop) -> None:
        stop.wait(REST_S)
        self._compare(question, stop, findings.first_difference)
        if not self._is_final:
            stop.heed_abandonment()
            answer = findings.final_answer(question.design.network)
            with self._changed:
                stop.heed_abandonment()
                if not isinstance(answer.result, MeshlifeError):
                    _keep(self._answers, question.digest, answer)
                self._take(answer)
        self._compare(question, stop, findings.final_difference)

    def _compare(
        self, question: _Question, stop: Stop, find: Callable[[Network, Network, Answer], Message]
    ) -> None:
        with self._changed:
            stop.heed_abandonment()
            answer, is_wanted = self._answer, question.pair == self._present.pair
            if not is_wanted or self._known_difference() is not None:
                return
        if question.pinned is None or answer is None:
            return
        difference = find(question.pinned.network, question.design.network, answer)
        with self._changed:
            stop.heed_abandonment()
            if difference["final"] and difference["problem"] is None:
                _keep(self._differences, question.pair, difference)
            if question.pair == self._present.pair:
                self._post_difference(difference)

    def _take(self, answer: Answer) -> None:
        """Make this the answer to the present question."""
        self._answer = answer
        self._post(answer, self._present.design.revision)
        if (difference := self._known_difference()) is not None:
            self._post_difference(difference)
        self._changed.notify_all()

    def _known_difference(self) -> Message | None:
        question = self._present
        if question.digest == question.pinned_digest and self._answer is not None:
            return findings.no_difference(self._answer)
        return self._differences.get(question.pair)

    def _post(self, answer: Answer, revision: int) -> None:
        if revision >= self._posted:
            self._posted = revision
            self._board.post("answer", {"revision": revision, **answer.message})

    def _post_difference(self, difference: Message) -> None:
        self._board.post("difference", {"revision": self._present.design.revision, **difference})


def _digest(network: Network) -> bytes:
    """Return a digest that only equal networks share. Undo gives such a one, made anew."""
    stated = [getattr(network, one.name) for one in fields(network) if one.name != "linked_from"]
    return hashlib.sha256(pickle.dumps(stated)).digest()


def _keep(kept: dict[bytes, Any], digest: bytes, value: object) -> None:
    kept[digest] = value
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
