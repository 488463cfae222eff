"""`meshlife report`."""

from __future__ import annotations

import click

from meshlife.cli.output import Outputs, output_options


@click.command()
@click.argument("result")
@output_options("csv", "schedule", "html", "plot")
def command(result: str, outputs: Outputs) -> None:
    """Print a saved result's summary again, and redraw it, without computing anything.

    RESULT is a file that the --json of any command wrote.
    """
    from meshlife.results.saved import opened

    with opened(result) as saved:
        outputs.deliver(saved)
