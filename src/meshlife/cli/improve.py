"""`meshlife improve`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import Any

import click

from meshlife.cli.effort import at_option, effort_options
from meshlife.cli.main import DONE, TARGET_MISSED
from meshlife.cli.output import Output, Outputs, output_options
from meshlife.cli.reading import network_options
from meshlife.formats.base.output import STANDARD_OUTPUT, write_whole
from meshlife.model.errors import InputError, located

Command = Callable[..., Any]

_MOST_SINKS = 20  # if --add-sinks has no number
_OWN_FLAG = {".json": "--json", ".csv": "--csv", ".html": "--html"}
_OWN_FLAG |= dict.fromkeys((".png", ".svg", ".pdf"), "--plot")


def _count(flag: str, text: str) -> Callable[[Command], Command]:
    return click.option(flag, type=click.IntRange(min=0), metavar="N", help=text)


class _OptionalSinkCount(click.Command):
    """Lets --add-sinks stand without a number, also just before a file."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        filled: list[str] = []
        for word, following in zip(args, [*args[1:], ""], strict=False):
            has_count = re.fullmatch(r"\s*[-+]?[\d_.]+\s*", following)
            is_bare = word == "--add-sinks" and not has_count
            filled.append(f"{word}={_MOST_SINKS}" if is_bare else word)
        return super().parse_args(ctx, filled)


@click.command(cls=_OptionalSinkCount)
@click.argument("files", nargs=-1, required=True, metavar="FILE [LINKS]")
@_count("--add-relays", "Add up to N relays; without positions, each beside a router.")
@click.option(
    "--add-sinks",
    type=click.IntRange(min=0),
    metavar="[N]",
    help=f"Add up to N sinks ({_MOST_SINKS} if N is left out); with a --target, the fewest that "
    "meet it.",
)
@click.option("--sites", metavar="FILE", help="Where new nodes may stand (else proposed).")
@click.option(
    "--within", metavar="FILE", help="Keep new nodes inside the polygons of this GeoJSON or KML."
)
@_count("--add-links", "Add up to N links to a wired network.")
@_count(
    "--upgrade",
    "Upgrade up to N nodes: twice the battery, or else the life; over terrain, a 10 m mast too.",
)
@click.option(
    "--upgrade-to",
    multiple=True,
    metavar="KEY=VALUE",
    help="A better life, up, battery, report_every or mast: battery=mains. Repeat for "
    "alternatives.",
)
@click.option("--remove", is_flag=True, help="Find the relays that can go while --target holds.")
@click.option(
    "--visits",
    is_flag=True,
    help="Find the longest time between visits at which it works --target of the time: 99%. "
    "With the --cost of a visit, node or cell, find the cheapest visits that do.",
)
@click.option(
    "--goal",
    metavar="FIGURE",
    help="works or delivery (at the last --at), mttf, b10, cut_off (the default without a "
    "requirement), or single_points: to outlive the loss of any one router.",
)
@click.option(
    "--target",
    metavar="KEY=VALUE",
    help="Find the cheapest plan that meets this, or exit 1: works=0.99, 'mttf=5 years', "
    "delivery=95%, availability=99%.",
)
@click.option(
    "--spare",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Judge delivery without the N sinks that are missed most, old or new.",
)
@click.option(
    "--cost",
    "costs",
    multiple=True,
    metavar="KIND=AMOUNT",
    help="Of a relay, sink, upgrade, link or link_per_km, of a visit, node or cell, or "
    "panel_per_watt or cell_per_watt_hour: relay=40. Repeatable.",
)
@click.option("--budget", metavar="AMOUNT", help="The most that the changes may cost.")
@click.option(
    "--least-gain",
    metavar="SHARE",
    help="The least gain worth buying: a share of the goal's figure (1%), or a time: '30 days'.",
)
@click.option(
    "--out",
    metavar="PATH",
    help="Write the changed network as a scenario, or its new sites as .geojson or .kml.",
)
@network_options
@at_option
@effort_options
@output_options("json", "csv", "html", "plot")
def command(
    files: tuple[str, ...],
    reading: dict[str, Any],
    effort: dict[str, Any],
    outputs: Outputs,
    at: tuple[str, ...],
    out: str | None,
    **options: Any,
) -> int:
    """Find the best next changes, with their gain.

    With no flag, it tries the moves that FILE allows and finds the best five, in order. It advises
    only those whose gain is beyond noise and at least --least-gain, which may be none.

    With solar nodes, it finds the cheapest panels and cells for a --target such as 99.9%.
    """
    import meshlife
    from meshlife.results.base import SITE_KINDS
    from meshlife.results.plan import check_on_earth

    every_output = outputs if out is None else Outputs((*outputs.files, Output("out", out)))
    if len(set(map(os.path.realpath, every_output.targets))) < len(every_output.files):
        raise InputError("two outputs go to the same place", "Give each its own path.")
    network = meshlife.read(*files, **reading)
    every_output.protect(
        [*network.origin.files, *filter(None, [options["sites"], options["within"]])]
    )
    if (ending := os.path.splitext(out or "")[1].lower()) in _OWN_FLAG:
        raise InputError(
            f"it writes a scenario, not a {ending} file",
            f"End the name in .toml, .geojson or .kml, or use {_OWN_FLAG[ending]}.",
            place="--out",
        )
    if on_a_map := ending[1:] in SITE_KINDS:
        with located(place="--out"):
            check_on_earth(geographic=network.geographic)
    plan = meshlife.improve(network, at=at or None, **options, **effort)
    if out is not None:
        text = plan._sites(ending[1:]) if on_a_map else plan._scenario(os.path.dirname(out))
        write_whole(out, text, plan._origin.files)
    if out == STANDARD_OUTPUT:
        outputs.write(plan)
    else:
        outputs.deliver(plan)
    return TARGET_MISSED if plan.target and plan.target["verdict"] != "met" else DONE
