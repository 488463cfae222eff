"""`meshlife presets`."""

from __future__ import annotations

import click

from meshlife.cli.output import Outputs, output_options


@click.command()
@output_options("json")
def command(outputs: Outputs) -> None:
    """List the radios, environments, protocols, cells and design rules, each with its source."""
    from meshlife.results.presets import list_presets

    outputs.deliver(list_presets())
