"""`meshlife reproduce`."""

from __future__ import annotations

import click

from meshlife.cli.output import Outputs, output_options


@click.command()
@click.argument("model", required=False)
@output_options("json", "csv", "html", "plot")
def command(model: str | None, outputs: Outputs) -> None:
    """Recompute what the six papers print, and say where and why we differ.

    MODEL is ring, flow, field, sleep, quorum or leach. With it, --full lists every value; without,
    you get the chief differences. --html redraws the figures, and --json holds their data.
    """
    from meshlife.analysis.reproduce import reproduce

    outputs.deliver(reproduce(model))
