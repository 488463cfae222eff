"""`meshlife ring`."""

from __future__ import annotations

from typing import Any

import click

from meshlife.cli.effort import method_option, model_effort_options
from meshlife.cli.output import Outputs, output_options


@click.command()
@click.argument("file", required=False)
@click.option(
    "--protocol", metavar="NAME", help="Lead with no_backup, UMH, URT or BID, or solve a line."
)
@click.option(
    "--node", "nodes", metavar="N", multiple=True, help="A node to report on; repeatable."
)
@click.option(
    "--at", "times", metavar="TIME", multiple=True, help="A time to report on; repeatable."
)
@click.option(
    "--level",
    "levels",
    metavar="P",
    multiple=True,
    help="Say how long availability stays above this; repeatable (99%, 95%, 90%).",
)
@method_option
@model_effort_options
@output_options("json", "csv", "html", "plot")
def command(
    file: str | None, method: str, effort: dict[str, Any], outputs: Outputs, **flags: Any
) -> None:
    """How long each node of a ring or line stays available, and whether a backup route pays.

    FILE is a TOML file: `meshlife example ring` writes one to edit. Flags replace its values.
    Without FILE, this runs the example of Tsuchiya and Saito. Exponential batteries are solved
    exactly, and other laws are simulated.
    """
    from meshlife.model.errors import located
    from meshlife.papers.ring import Ring

    given: dict[str, Any] = {name: value for name, value in flags.items() if value}
    ring = (Ring.read(file) if file else Ring.example())._with(**given)
    with located(file=file):
        result = ring.solve(method=method, **effort)
    outputs.deliver(result)
