"""`meshlife init`: write a commented scenario to edit."""

from __future__ import annotations

import os
from typing import Any

import click

from meshlife.cli.reading import network_options


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "-o",
    "--out",
    metavar="PATH",
    help="Where to write it ('-' for standard output). By default NAME.toml, in this folder.",
)
@network_options
def command(files: tuple[str, ...], out: str | None, reading: dict[str, Any]) -> None:
    """Write a commented scenario that takes its network from FILES, and keeps the flags given.

    It never replaces an existing file.
    """
    from meshlife.analysis.read import read
    from meshlife.formats.base.output import STANDARD_OUTPUT, seen_from, write_whole
    from meshlife.formats.writers.template import template
    from meshlife.model.errors import InputError
    from meshlife.model.today import check_state_to_write
    from meshlife.report.terminal import harmless

    network = read(*files, **reading)
    check_state_to_write(network)
    out = out or f"{os.path.basename(files[0]).lstrip('.').partition('.')[0]}.toml"
    if os.path.isfile(out):
        raise InputError("this file exists", "Remove it, or choose another name with --out.", out)
    others = {name: value for name, value in reading.items() if name != "sink"}
    own = read(*files, **others) if "sink" in reading else network
    folder = os.path.dirname(out)
    if "calibration" in reading:
        reading = {**reading, "calibration": seen_from(folder, reading["calibration"])}
    records = {scope: seen_from(folder, fit.path) for scope, fit in network.origin.fits.items()}
    sources = [seen_from(folder, path) for path in files]
    text = template(network, sources, reading, own.sinks, records, folder)
    write_whole(out, text, network.origin.files)
    if out != STANDARD_OUTPUT:
        click.echo(harmless(f"Wrote {out}. Edit it, then run: meshlife assess {out}"))
