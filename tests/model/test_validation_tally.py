"""The validation page counts each case once."""

import re

from validation import presets, spreads
from validation.spreads import Case


def test_a_board_counts_once_and_a_planning_figure_apart(monkeypatch):
    boards = {"a": 0.0, "b": 0.1, "c": -0.1, "d": 0.05, "low planning figure": -0.05}
    cases = [
        Case(preset, preset, board, offset)
        for preset in ("meshtastic", "meshtastic-nrf52")
        for board, offset in boards.items()
    ]
    monkeypatch.setattr(spreads, "current_cases", lambda _: cases)
    section = presets._current_ranges(None)
    assert re.findall(r"\d+ of (\d+)", section.method) == ["5", "4"]
