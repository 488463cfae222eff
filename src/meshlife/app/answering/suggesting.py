"""Suggest: a search by `improve`, and which of its steps have been accepted since."""

from __future__ import annotations

from meshlife.app.answering.lane import Lane
from meshlife.app.board import Board
from meshlife.app.design import Design


class Suggesting:
    """Posts "suggestion"."""

    def __init__(self, board: Board, lane: Lane) -> None:
        self._board, self._lane = board, lane
        board.post("suggestion", None)

    def follow(self, design: Design, digest: bytes) -> None:
        """Take note of a change."""

    def close(self) -> None:
        """End any search."""
        self._lane.close()
