"""`meshlife inspect`."""

from __future__ import annotations

import dataclasses
from typing import Any

import click

from meshlife.cli.output import Outputs, output_options
from meshlife.cli.reading import network_options


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@network_options
@output_options("json", "csv")
def command(files: tuple[str, ...], reading: dict[str, Any], outputs: Outputs) -> None:
    """Say what was understood of a file, and what was dropped, guessed or looks suspicious.

    It needs no flag, and takes those of 'assess' that bear on reading.
    """
    import meshlife
    from meshlife.analysis.inspect import assess_command, inspect

    network = meshlife.read(*files, **reading)
    outputs.protect(network.origin.files)
    found = inspect(network)
    arguments = list(files)
    for name, given in reading.items():
        for value in given if isinstance(given, tuple) else [given]:
            arguments += [f"--{name.replace('_', '-')}", value]
    next_command = assess_command(arguments, found.missing)
    outputs.deliver(dataclasses.replace(found, next_command=next_command))
