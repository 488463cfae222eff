"""What an answer takes for granted because of how the design was made in the app."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.analysis.improve.request import links_by_position
from meshlife.app.project.edits import options_in
from meshlife.app.project.questions import EXAMPLE_LIVES
from meshlife.app.project.record import Project
from meshlife.model.columns import is_set
from meshlife.model.network import SINK, Network


def provisos(project: Project, network: Network) -> Iterator[str]:
    """Yield whole sentences, for beside the main figure and for what is saved."""
    life = options_in(project.standing).get("node_life")
    takes_the_default = ~is_set(network.nodes.own("life")) & (network.roles != SINK)
    if life in EXAMPLE_LIVES and takes_the_default.any():
        yield (
            f"The nodes' life, {life}, is only an example. Every figure over time rests on that "
            "guess, and no range allows for it."
        )
    if not links_by_position(network):
        return
    radio = network.radio
    if network.geographic and not (radio and radio.terrain):
        yield "The ground is taken to be flat: without terrain, no hill blocks a link."
    if project.plan is not None and not network.geographic and not (radio and radio.walls):
        yield "The floor plan is only a picture: its walls weaken no link."
