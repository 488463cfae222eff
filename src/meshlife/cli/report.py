"""`meshlife report`."""

from __future__ import annotations

import click

from meshlife.cli.output import Outputs, output_options


@click.command()
@click.argument("result")
@output_options("csv", "schedule", "work-order", "html", "plot")
def command(result: str, outputs: Outputs) -> None:
    """Print a saved result's summary again, and redraw it, without computing anything.

    RESULT is a file that the --json of any command wrote.
    """
    from meshlife.results.saved import opened
    from meshlife.results.tabular import of_schedule
    from meshlife.results.work_order import order_of

    with opened(result) as saved:
        for flag, table_of in (("schedule", of_schedule), ("work-order", order_of)):
            if outputs.has(flag):
                table_of(saved._brief())  # refuses before anything is printed
        outputs.deliver(saved)
