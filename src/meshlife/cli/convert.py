"""`meshlife convert`: write a network in another format."""

from __future__ import annotations

import os
from typing import Any

import click

from meshlife.cli.reading import network_options
from meshlife.formats.writers import ENDINGS, as_text, format_by_ending


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("-o", "--out", metavar="PATH", help="The file to write ('-' for standard output).")
@click.option(
    "--to",
    type=click.Choice(list(ENDINGS.values())),
    help="Its format, if the ending does not say.",
)
@network_options
def command(
    files: tuple[str, ...], out: str | None, to: str | None, reading: dict[str, Any]
) -> None:
    """Write the network in FILES as a scenario (.toml), GraphML, GeoJSON or CSV.

    Without --out, a last name that is no existing file is the one to write:

    meshlife convert map.json map.graphml
    """
    from meshlife.analysis.read import read
    from meshlife.formats.base.output import STANDARD_OUTPUT, write_whole
    from meshlife.model.errors import InputError
    from meshlife.model.link_basis import link_notes
    from meshlife.model.today import check_state_to_write
    from meshlife.report.terminal import harmless

    if out is None and len(files) > 1 and not os.path.exists(files[-1]):
        files, out = files[:-1], files[-1]
    out = out or STANDARD_OUTPUT
    if out == STANDARD_OUTPUT and to is None:
        raise InputError(
            "no file to write was named (an existing file counts as an input)",
            "Give --out PATH, or --to FORMAT to print it.",
        )
    kind = to or format_by_ending(out)
    network = read(*files, **reading)
    check_state_to_write(network)
    text, losses = as_text(network, kind, os.path.dirname(out))
    write_whole(out, text, network.origin.files)
    notes = (*network.origin.notes, *link_notes(network))
    warnings = [note.text for note in notes if note.kind == "warning"]
    done = [] if out == STANDARD_OUTPUT else [f"Wrote {out}."]
    for line in (*done, *losses, *warnings):
        click.echo(harmless(line), err=out == STANDARD_OUTPUT)
