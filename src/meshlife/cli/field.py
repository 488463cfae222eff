"""`meshlife field`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

from meshlife.cli.effort import model_effort_options
from meshlife.cli.output import Outputs, output_options


@click.command()
@click.argument("file", required=False)
@click.option("--shape", metavar="SHAPE", help="polyhex:LEVEL, hexagon:RADIUS or rhombus:WxH.")
@click.option("--area", metavar="AREA", help="A round region, such as '200 km^2'.")
@click.option("--outline", metavar="PATH", help="A GeoJSON polygon.")
@click.option("--range", metavar="LENGTH", help="The radio range, which sets the size of a tile.")
@click.option(
    "--side",
    metavar="safe|even",
    help="Tiles of side range/√13 (safe, the default), or the paper's range/2 (no guarantee).",
)
@click.option("--per-tile", metavar="D", help="Sensors in each tile (the least that is enough).")
@click.option("--failure", metavar="RHO", help="The chance that a sensor fails.")
@click.option("--target", metavar="P", help="The wanted chance of staying connected (0.99).")
@click.option(
    "--method",
    type=click.Choice(["auto", "exact", "bound", "simulate"]),
    default="auto",
    help="auto: exact if small, else a proven bound, else simulated.",
)
@model_effort_options
@output_options("json", "csv", "html", "plot")
def command(
    file: str | None, method: str, effort: dict[str, Any], outputs: Outputs, **flags: Any
) -> None:
    """How many sensors keep a large field connected.

    FILE is a GeoJSON outline, or a TOML file with the flags as its keys. Flags replace the file's
    values. Without a region, they amend the example of Sastry, Radeva, Chen and Welch.
    """
    from meshlife.papers.field import Field
    from meshlife.papers.field.parameters import REGION_KEYS

    given = {name: value for name, value in flags.items() if value is not None}
    if file is not None and not file.lower().endswith(".toml"):
        if "outline" in given:
            raise click.UsageError("Give the outline once: as FILE or with --outline.")
        given["outline"], file = file, None
    has_region = not given.keys().isdisjoint(REGION_KEYS)
    if file is None and has_region:
        field = Field(**given)
    else:
        changes = {**dict.fromkeys(REGION_KEYS if has_region else ()), **given}
        field = replace(Field.read(file) if file else Field.example(), **changes)
    outputs.protect([str(field.outline)] if field.outline else [])
    outputs.deliver(field.solve(method=method, **effort))
