"""`meshlife example`."""

from __future__ import annotations

import os

import click

from meshlife.formats.base.output import write_whole
from meshlife.formats.scenario.examples import EXAMPLES, example_path
from meshlife.model.errors import InputError, check_keys


@click.command()
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """Copy a shipped example into this folder. Without NAME, list them; 'all' copies every one."""
    if name is None:
        for key, example in EXAMPLES.items():
            click.echo(f"{key:<13}{example.about}")
        click.echo("\nCopy one with: meshlife example NAME")
        return
    name = next((key for key, example in EXAMPLES.items() if name in example.files), name)
    check_keys([name], [*EXAMPLES, "all"], "example")
    chosen = list(EXAMPLES) if name == "all" else [name]
    files = [file for key in chosen for file in EXAMPLES[key].files]
    contents = {file: example_path(file).read_bytes() for file in files}
    for file, content in contents.items():
        if os.path.lexists(file) and not _holds(file, content):
            raise InputError(
                "this file exists, and differs", "Move it, or use another folder.", file
            )
    for file, content in contents.items():
        write_whole(file, content)
    click.echo(f"Wrote {', '.join(contents)}. Try: meshlife {EXAMPLES[chosen[0]].command}")


def _holds(path: str, content: bytes) -> bool:
    try:
        with open(path, "rb") as stream:
            return stream.read(len(content) + 1) == content
    except OSError:
        return False
