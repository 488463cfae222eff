"""First answers give way to a drag, and still keep coming."""

import pytest

from meshlife.app.answering.pace import Pace


def waited(cost, drag):
    """Return the wait after an answer of this cost, in a drag that goes on for so many seconds."""
    now = 0.0
    pace = Pace(lambda: now)
    with pace.timing():
        now += cost
    pace.note_change()

    def sleep(seconds):
        nonlocal now
        now += min(seconds, 0.01) + 1e-9
        if now < cost + drag:
            pace.note_change()
        return False

    pace.wait(sleep)
    return now - cost


@pytest.mark.parametrize(
    ("cost", "drag", "wait"),
    [(0.01, 9, 0.25), (0.2, 0, 0.06), (0.2, 0.305, 0.36), (0.2, 9, 0.6), (30, 9, 1)],
)
def test_an_answer_waits_for_a_lull_but_not_for_ever(cost, drag, wait):
    assert waited(cost, drag) == pytest.approx(wait, abs=1e-6)
