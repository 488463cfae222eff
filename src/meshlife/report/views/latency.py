"""How long each node's packets take, at the start."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Text
from meshlife.report.wording import amount, duration


def _time(seconds: float) -> str:
    return f"{amount(1e3 * seconds, 2)} ms" if seconds < 0.995 else duration(seconds, 2)


def brief(data: Data) -> Iterator[Block]:
    """Yield one line on the slowest node."""
    if slowest := data.get("slowest"):
        median, p99 = _time(slowest["latency_median_s"]), _time(slowest["latency_p99_s"])
        yield Text(
            f"Latency without queueing, at worst ({slowest['name']}): median {median}, "
            f"99% within {p99}."
        )


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section for --full and the page."""
    if not data.get("slowest"):
        return
    yield Heading("Latency")
    yield from brief(data)
    yield Text("Of the packets that arrive, at the start. --csv lists every node.", aside=True)
