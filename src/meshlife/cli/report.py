"""`meshlife report`."""

from __future__ import annotations

from collections.abc import Callable

import click

from meshlife.cli.output import Outputs, output_options
from meshlife.report.document import Data


@click.command()
@click.argument("result")
@output_options("csv", "schedule", "work-order", "html", "handout", "plot")
def command(result: str, outputs: Outputs) -> None:
    """Print a saved result's summary again, and redraw it, without computing anything.

    RESULT is a file that the --json of any command wrote.
    """
    from meshlife.report.views.handout import check_kind
    from meshlife.results.saved import opened
    from meshlife.results.tabular import of_schedule
    from meshlife.results.work_order import order_of

    with opened(result) as saved:
        checks: dict[str, Callable[[Data], object]] = {
            "schedule": of_schedule,
            "work-order": order_of,
            "handout": check_kind,
        }
        for flag, check in checks.items():
            if outputs.has(flag):
                check(saved._brief())  # refuses before anything is printed
        outputs.deliver(saved)
