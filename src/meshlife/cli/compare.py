"""`meshlife compare`."""

from __future__ import annotations

from typing import Any

import click

from meshlife.cli.effort import at_option, effort_options, layouts_option, method_option
from meshlife.cli.output import FOR_A_PAPER, Outputs, output_options
from meshlife.cli.reading import network_options


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FIRST OTHER...")
@click.option(
    "--routing",
    metavar="A,B",
    help="Routing policies to compare on one network, or one policy for all the networks.",
)
@network_options
@at_option
@method_option
@layouts_option
@effort_options
@output_options("json", "csv", "html", "plot", *FOR_A_PAPER)
def command(
    files: tuple[str, ...],
    reading: dict[str, Any],
    effort: dict[str, Any],
    outputs: Outputs,
    at: tuple[str, ...],
    **options: Any,
) -> None:
    """Set designs side by side, each with its gain over the first. The flags apply to them all."""
    import meshlife

    networks = [meshlife.read(file, **reading) for file in files]
    outputs.protect(file for network in networks for file in network.origin.files)
    outputs.deliver(meshlife.compare(networks, at=at or None, **options, **effort))
