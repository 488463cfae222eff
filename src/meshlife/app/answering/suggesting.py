"""Suggest: one search at a time, and which of its steps have been accepted since."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from meshlife.app import messages
from meshlife.app.answering import speech
from meshlife.app.answering.lane import Lane, attempt
from meshlife.app.answering.steps import Proposal, Wish, proposal
from meshlife.app.board import Board
from meshlife.app.design import Design
from meshlife.app.messages import Message
from meshlife.engines.montecarlo.effort import Stop
from meshlife.model.errors import InputError, MeshlifeError

_PERCENT = 100  # the search counts in these; the figures after it count their own runs


@dataclass(eq=False)
class _Search:
    """One press of Suggest, with the design that it started from."""

    edit_ids: tuple[str, ...]
    digest: bytes
    stop: Stop = field(default_factory=Stop)
    state: Literal["running", "done", "stopped", "failed"] = "running"
    progress: float | None = None
    is_reviewing: bool = False  # the search proper is over, and its plan is being assessed
    problem: Message | None = None
    found: Proposal | None = None
    is_intact: bool = True  # its last edit has not been replaced, as by the rest of a drag


class Suggesting:
    """Posts "suggestion". A new search ends the one before it, and so does a change of design."""

    def __init__(self, board: Board, lane: Lane) -> None:
        self._board, self._lane = board, lane
        self._lock = threading.Lock()
        self._design: Design | None = None
        self._digest = b""
        self._search: _Search | None = None
        board.post("suggestion", None)

    def follow(self, design: Design, digest: bytes) -> None:
        """Take note of the present design, and of the digest of its network."""
        with self._lock:
            self._design, self._digest = design, digest
            if (search := self._search) is None:
                return
            if design.edit_ids == search.edit_ids:
                search.is_intact = digest == search.digest
            if search.state == "running" and self._is_outdated(search):
                self._lane.cancel()
                search.state, search.progress = "stopped", None
            self._post(search)

    def start(self, wish: Wish) -> None:
        """Search for changes to the present design. It returns at once."""
        with self._lock:
            if self._design is None:
                raise InputError("this project has no network yet", "Open its files first.")
            self._lane.cancel()
            search = self._search = _Search(self._design.edit_ids, self._digest)
            search.stop = self._lane.submit(partial(self._run, search, self._design, wish))
            self._post(search)

    def stop(self) -> None:
        """Have the search end with what it has found."""
        with self._lock:
            if self._search is not None:
                self._search.stop.set()

    def close(self) -> None:
        """End any search."""
        self._lane.close()

    def _run(self, search: _Search, design: Design, wish: Wish, stop: Stop) -> None:
        try:
            found = attempt(partial(proposal, design.network, wish, partial(self._advance, search)))
        except KeyboardInterrupt:  # it was stopped before it had anything
            found = None
        with self._lock:
            stop.heed_abandonment()
            search.state, search.progress = "stopped" if stop.is_set() else "done", None
            if isinstance(found, MeshlifeError):
                search.state = "failed"
                search.problem = messages.problem(speech.for_the_map(found))
            else:
                search.found = found
            self._post(search)

    def _advance(self, search: _Search, done: int, planned: int) -> None:
        with self._lock:
            if planned != _PERCENT and search.progress is not None:
                search.is_reviewing = True
            share = done / planned if planned == _PERCENT and not search.is_reviewing else None
            if share != search.progress and search is self._search and search.state == "running":
                search.progress = share
                self._post(search)

    def _later_edits(self, search: _Search) -> tuple[str, ...] | None:
        """Return the edits that stand on top of the search's design, unless that is gone."""
        assert self._design is not None
        ids, count = self._design.edit_ids, len(search.edit_ids)
        return ids[count:] if search.is_intact and ids[:count] == search.edit_ids else None

    def _is_outdated(self, search: _Search) -> bool:
        later, steps = self._later_edits(search), search.found.steps if search.found else []
        return later is None or not set(later) <= {step["id"] for step in steps}

    def _post(self, search: _Search) -> None:
        accepted = self._later_edits(search) or ()
        report, steps = search.found or (None, [])
        message = {
            "state": search.state,
            "progress": search.progress,
            "outdated": self._is_outdated(search),
            "problem": search.problem,
            "report": report,
            "steps": [step | {"accepted": step["id"] in accepted} for step in steps],
        }
        self._board.post("suggestion", message)
