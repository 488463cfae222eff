"""`meshlife sweep`."""

from __future__ import annotations

from typing import Any

import click

from meshlife.cli.effort import at_option, effort_options, layouts_option, method_option
from meshlife.cli.output import FOR_A_PAPER, Outputs, output_options
from meshlife.cli.reading import network_options
from meshlife.model.errors import located
from meshlife.model.units import parse_assignments


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE [LINKS]")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=VALUES",
    help="A scenario key or a flag, and its values: range=6m:12m:7, link.up=0.7,0.9 or sink=a,b. "
    "Repeatable.",
)
@network_options
@at_option
@method_option
@layouts_option
@effort_options
@output_options("json", "csv", "html", "plot", *FOR_A_PAPER)
def command(
    files: tuple[str, ...],
    vary: tuple[str, ...],
    reading: dict[str, Any],
    effort: dict[str, Any],
    outputs: Outputs,
    at: tuple[str, ...],
    **options: Any,
) -> None:
    """Assess a network for every combination of the varied values."""
    import meshlife

    with located(place="--vary"):
        axes = dict(parse_assignments(vary, "range=6m:12m:7", once=True))
    options |= effort | reading
    outputs.deliver(meshlife.sweep(*files, vary=axes, at=at or None, **options))
