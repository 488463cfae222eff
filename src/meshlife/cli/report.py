"""`meshlife report`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from meshlife.cli.output import FOR_A_PAPER, Outputs, output_options
from meshlife.model.errors import InputError, located
from meshlife.report.document import Data

if TYPE_CHECKING:
    from meshlife.report.page.tiles import TileSource


@click.command()
@click.argument("result")
@click.option(
    "--tiles",
    metavar="URL",
    help="Put street tiles under the page's map, from an address with {z}, {x} and {y}. Whoever "
    "opens the page then fetches them from there.",
)
@click.option("--tiles-credit", metavar="TEXT", help="The credit that the tiles' makers ask for.")
@output_options("csv", "schedule", "work-order", "html", "handout", "plot", *FOR_A_PAPER)
def command(result: str, tiles: str | None, tiles_credit: str | None, outputs: Outputs) -> None:
    """Print a saved result's summary again, and redraw it, without computing anything.

    RESULT is a file that the --json of any command wrote.
    """
    from meshlife.report.views.handout import check_kind
    from meshlife.results.saved import opened
    from meshlife.results.tabular import of_schedule
    from meshlife.results.work_order import order_of

    source = _tile_source(tiles, tiles_credit, outputs)
    with opened(result, source) as saved:
        if source is not None:
            _check_is_on_earth(saved._brief())
        checks: dict[str, Callable[[Data], object]] = {
            "schedule": of_schedule,
            "work-order": order_of,
            "handout": check_kind,
        }
        for flag, check in checks.items():
            if outputs.has(flag):
                check(saved._brief())  # refuses before anything is printed
        outputs.deliver(saved)


def _tile_source(url: str | None, credit: str | None, outputs: Outputs) -> TileSource | None:
    if url is None and credit is None:
        return None
    from meshlife.report.page.tiles import tile_source

    if url is None:
        raise InputError("no tiles are named", "Add --tiles URL.", place="--tiles-credit")
    with located(place="--tiles"):
        if not outputs.has("html"):
            raise InputError("only a page has tiles", "Add --html FILE.html.")
        return tile_source(url, credit or "")


def _check_is_on_earth(data: Data) -> None:
    from meshlife.report.page.marks import Marks, has_map

    if not has_map(data) or Marks(data).layout.space != "degrees":
        raise InputError(
            "this result has no map in latitude and longitude",
            "Leave the tiles out. If most nodes have those, run the command that saved it again.",
            place="--tiles",
        )
