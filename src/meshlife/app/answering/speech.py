"""What a result or a refusal says to someone at a map, who has no command line."""

from __future__ import annotations

from meshlife.app import messages
from meshlife.app.messages import Message
from meshlife.model.errors import InputError, MeshlifeError
from meshlife.model.network import Network
from meshlife.report.document import Data, describe


def report(data: Data) -> Message:
    """Return what a result says."""
    return messages.report(describe(data))


def check_answerable(network: Network) -> None:
    """Refuse a design that is too bare for an answer, with what to do on the map."""
    if len(network) == 0:
        raise InputError("the map is empty", "Add a sink, and the nodes that report to it.")


def check_comparable(pinned: Network) -> None:
    """Refuse a pinned design that has no answer."""
    check_answerable(pinned)


def for_the_map(error: MeshlifeError) -> MeshlifeError:
    """Return a refusal that needs no terminal."""
    return error
