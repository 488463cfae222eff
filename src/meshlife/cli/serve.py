"""`meshlife serve`."""

from __future__ import annotations

import logging
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode

import click

_PROJECTS = "meshlife-projects"
_TURN_S = 0.0005  # of a thread with the GIL: an edit takes it many times while an answer runs


@click.command()
@click.argument("file", required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The port on 127.0.0.1. By default 8750, or a free one if that is taken.",
)
@click.option("--no-open", is_flag=True, help="Print the address, and do not open a browser.")
def command(file: str | None, port: int | None, no_open: bool) -> None:
    """Plan on a map in the browser, and see the answer move.

    FILE is any file that assess reads, and is never changed. Your work is kept in the folder
    meshlife-projects, inside this one. Ctrl-C ends the server.
    """
    from meshlife.app.server import Server, listening
    from meshlife.app.workspace import Workspace
    from meshlife.report.terminal import harmless

    logging.getLogger("meshlife").setLevel(logging.WARNING)  # the app tells of waits itself
    with listening(port) as listener, Workspace(Path(_PROJECTS).resolve()) as workspace:
        server = Server(workspace, listener)
        address = str(server.address)
        if file is not None:
            address += f"?{urlencode({'project': workspace.project_for(file)})}"
        click.echo(f"meshlife is at {address}")
        click.echo(f"Your work is kept in {harmless(str(workspace.folder))}. Ctrl-C ends this.")
        if not no_open:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        sys.setswitchinterval(_TURN_S)
        with suppress(KeyboardInterrupt):
            server.serve_forever()
