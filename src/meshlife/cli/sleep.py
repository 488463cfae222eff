"""`meshlife sleep`."""

from __future__ import annotations

from typing import Any

import click

from meshlife.cli.effort import method_option, model_effort_options
from meshlife.cli.output import Outputs, output_options
from meshlife.cli.reading import network_options_without_visits_or_rounds


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE [LINKS]]")
@click.option("--chain", metavar="N", help="In place of FILE, this many relays in series.")
@click.option("--target", metavar="C", help="The wanted chance of working at any instant (0.9).")
@click.option("--per-node", is_flag=True, help="Give each node its own share of time awake.")
@click.option("--objective", metavar="sum|max", help="What --per-node makes least (sum).")
@click.option("--floor", metavar="F", help="The least share of time that any node is awake (0).")
@click.option("--service-life", metavar="TIME", help="Also give the sleep time over this span.")
@click.option("--at", metavar="TIME", help="The age at which parts with a life are judged (0).")
@network_options_without_visits_or_rounds
@method_option
@model_effort_options
@output_options("json", "csv", "html", "plot")
def command(
    files: tuple[str, ...],
    reading: dict[str, Any],
    method: str,
    effort: dict[str, Any],
    outputs: Outputs,
    **flags: Any,
) -> None:
    """How much nodes may sleep while the network stays reliable.

    FILE is any network that assess reads. Sinks, and nodes with an `up` of their own, never sleep.
    Without FILE or --chain, it is the ZigBee example of Shakhov and Choo.
    """
    from meshlife.analysis.read import read
    from meshlife.formats.scenario.examples import example_path
    from meshlife.papers.sleep import Sleep

    given = {name: value for name, value in flags.items() if value is not None}
    if "chain" in given and (files or reading):
        raise click.UsageError("--chain is a network by itself: leave out FILE and its flags.")
    if "chain" not in given:
        given["network"] = read(*(files or [example_path("sleep.toml")]), **reading)
        outputs.protect(given["network"].origin.files)
    outputs.deliver(Sleep(**given).solve(method=method, **effort))
