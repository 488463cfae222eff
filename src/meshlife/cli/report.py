"""`meshlife report`."""

from __future__ import annotations

import click

from meshlife.cli.output import FOR_A_PAPER, Outputs, output_options


@click.command()
@click.argument("result")
@output_options("csv", "schedule", "html", "plot", *FOR_A_PAPER, work_order=True)
def command(result: str, outputs: Outputs) -> None:
    """Print a saved result's summary again, and redraw it, without computing anything.

    RESULT is a file that the --json of any command wrote.
    """
    from meshlife.results.saved import opened
    from meshlife.results.work_order import order_of

    with opened(result) as saved:
        if outputs.work_orders:
            order_of(saved._brief())  # refuses before anything is printed
        outputs.deliver(saved)
