"""The answers that follow a design. They are found on threads, and posted on its board."""

from meshlife.app.answering.engines import Engines
from meshlife.app.answering.following import Answering

__all__ = ["Answering", "Engines"]
