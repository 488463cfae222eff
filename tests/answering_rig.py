"""`Answering` without a server: all that it posts, and gates that hold its work up."""

import threading
from pathlib import Path

import pytest

import meshlife
from meshlife.app.answering import Answering, Engines
from meshlife.app.board import Board
from meshlife.app.design import Design

EXAMPLES = Path(meshlife.__file__).parent / "examples"
LIFE = "weibull(6 years, 1.5)"
_PATIENCE_S = 120  # the engines may have to compile


def example(name):
    return meshlife.read(EXAMPLES / f"{name}.toml")


def line(length):
    """Return the sink "0" and so many nodes in a row behind it."""
    network = meshlife.Network.build(map(str, range(length + 1))).with_sinks(["0"])
    links = [(str(node), str(node + 1)) for node in range(length)]
    network = network.add_links(links) if links else network
    return network.with_defaults(node={"life": LIFE}).with_requirement("at_least=50%")


def ring():
    return line(3).add_links([("3", "0")])


class Followed(Board):
    """A board that keeps every message, with the `Answering` that posts on it."""

    def __init__(self):
        super().__init__()
        self._posted, self._changed, self._revision = [], threading.Condition(), 0
        self.engines = Engines()
        self.answers = Answering(self, self.engines)

    def post(self, topic, message):
        super().post(topic, message)
        with self._changed:
            self._posted.append((topic, message))
            self._changed.notify_all()

    def follow(self, network, edit_ids=(), pinned=None):
        self._revision += 1
        design = Design(self._revision, network, tuple(edit_ids))
        self.answers.follow(design, None if pinned is None else Design(0, pinned))

    def posted(self, topic):
        return [message for on, message in self._posted if on == topic]

    def wait_for(self, topic, wanted):
        """Return the latest message on a topic, once it is `wanted`."""

        def latest():
            messages = self.posted(topic)
            return messages and messages[-1] is not None and wanted(messages[-1]) and messages[-1]

        with self._changed:
            found = self._changed.wait_for(latest, _PATIENCE_S)
        assert found
        return found


@pytest.fixture
def followed():
    board = Followed()
    yield board
    board.engines.close()


class Gate:
    """Holds calls of a function until it is opened, and keeps the types of their errors."""

    def __init__(self, monkeypatch, module, name):
        self._called, self._opened, self.errors = threading.Event(), threading.Event(), []
        function = getattr(module, name)

        def held(*arguments):
            self._called.set()
            self._opened.wait(_PATIENCE_S)
            try:
                return function(*arguments)
            except BaseException as error:
                self.errors.append(type(error))
                raise

        monkeypatch.setattr(module, name, held)

    def wait_for_a_call(self):
        assert self._called.wait(_PATIENCE_S)

    def open(self):
        self._opened.set()
