"""`meshlife inspect`."""

from __future__ import annotations

import dataclasses
from typing import Any

import click

from meshlife.cli.output import Outputs, output_options
from meshlife.cli.reading import network_options
from meshlife.model.errors import InputError


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--link",
    nargs=2,
    metavar="A B",
    help="Explain the link between two nodes, by id or name, or why they have none.",
)
@network_options
@output_options("json", "csv", "html", "plot")
def command(
    files: tuple[str, ...], link: tuple[str, str] | None, reading: dict[str, Any], outputs: Outputs
) -> None:
    """Say what was understood of a file, and what was dropped, guessed or looks suspicious.

    It needs no flag, and takes those of 'assess' that bear on reading. With --link it
    explains one link: its distance, losses, margin and up and, over terrain, what is in its way.
    """
    import meshlife
    from meshlife.analysis.inspect import assess_command, inspect

    network = meshlife.read(*files, **reading)
    outputs.protect(network.origin.files)
    found = inspect(network, link=link)
    if outputs.has("plot") and not found.charts:
        raise InputError(
            "--plot draws the profile of a link over terrain, and there is none",
            "Give --link A B and --terrain, or use --html.",
        )
    arguments = list(files)
    for name, given in reading.items():
        for value in given if isinstance(given, tuple) else [given]:
            arguments += [f"--{name.replace('_', '-')}", value]
    next_command = assess_command(arguments, found.missing)
    outputs.deliver(dataclasses.replace(found, next_command=next_command))
