"""`meshlife check`."""

from __future__ import annotations

from typing import Any

import click

from meshlife.cli.main import DONE, TARGET_MISSED
from meshlife.cli.output import Outputs, output_options
from meshlife.cli.reading import reading_option
from meshlife.model.errors import InputError, check_keys, located

_FINDINGS = {
    "single-point": "a router is a single point of failure",
    "gone": "a device has gone since the scan before",
    "weak": "a device has no path without a weak link",
    "battery": "a battery is low",
    "no-path": "a router has no recorded path",
    "unheard": "a device has long been silent, or is unavailable",
}


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...|FOLDER|mqtt://HOST[/BASE]")
@click.option(
    "--fail-on",
    metavar="LIST",
    multiple=True,
    help=f"Exit with 1 if any of these is found: {','.join(_FINDINGS)}.",
)
@click.option("--max-hops", metavar="N", help="Without a sink, the most links between two nodes.")
@click.option("--radio", metavar="NAME", help="The LoRa preset in use, such as lora-mediumfast.")
@click.option("--keep", metavar="FOLDER", help="Store a live scan there, and check all its scans.")
@click.option("--wait", metavar="TIME", help="How long to wait for a live scan (20 min).")
@reading_option("sink")
@reading_option("links")
@reading_option("min_pdr")
@reading_option("column")
@reading_option("encoding")
@reading_option("format")
@output_options("json", "csv", "html")
def command(
    files: tuple[str, ...], fail_on: tuple[str, ...], outputs: Outputs, **options: Any
) -> int:
    """Say what is true of a running mesh: its weak points, and what has changed.

    Give the export of a Zigbee, Thread, Meshtastic or MeshCore mesh. Several files, or a folder,
    are one mesh at several times. An address asks Zigbee2MQTT for a new map.
    """
    import meshlife

    wanted = [word.strip() for words in fail_on for word in words.split(",") if word.strip()]
    with located(place="--fail-on"):
        if fail_on and not wanted:
            raise InputError("the list is empty", f"Name some of {', '.join(_FINDINGS)}.")
        check_keys(wanted, _FINDINGS, "finding")
    result = meshlife.check(*files, **options)
    outputs.protect(result._origin.files)
    outputs.deliver(result)
    if "gone" in wanted and len(result.scans) < 2:
        click.echo("meshlife: warning: with one scan, nothing can be found gone.", err=True)
    failed = [word for word in result.found if word in wanted]
    for word in failed:
        click.echo(f"meshlife: {word}: {_FINDINGS[word]}.", err=True)
    return TARGET_MISSED if failed else DONE
