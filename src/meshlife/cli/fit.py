"""`meshlife fit`."""

from __future__ import annotations

from typing import Any

import click

from meshlife.cli.output import Outputs, output_options
from meshlife.cli.reading import reading_option
from meshlife.model.errors import located
from meshlife.model.units import parse_assignments


@click.command()
@click.argument("file")
@click.option(
    "--column",
    multiple=True,
    metavar="KEY=HEADING",
    help="Name a column that is not recognised: age, failed, censored, count, entry, id, "
    "installed, failed_on, last_seen, until, after or by.",
)
@click.option("--installed", metavar="DATE", help="The day all units started, if no column says.")
@click.option("--until", metavar="DATE", help="The day the survivors were last seen working.")
@click.option("--today", metavar="DATE", help="As --until, but only for a log that ends before it.")
@click.option(
    "--observed-from", metavar="DATE", help="The day the records began, if units were older."
)
@click.option(
    "--silent-for",
    metavar="TIME",
    help="In a table of last reports, the silence that counts as failure.  [default: 7 days]",
)
@reading_option("decimal")
@reading_option("dates")
@reading_option("encoding")
@output_options("json", "csv", "html", "plot")
def command(file: str, column: tuple[str, ...], outputs: Outputs, **options: Any) -> None:
    """Fit lifetime laws to field records, and give the text to paste into --node-life.

    FILE is a table with the columns 'days' and 'failed' (1 or 0), or with the dates 'installed' and
    'failed_on'. List the units that still work too.
    """
    from meshlife.analysis.fit import fit

    with located(place="--column"):
        named = dict(parse_assignments(column, "age=Runtime"))
    outputs.deliver(fit(file, column=named, **options))
