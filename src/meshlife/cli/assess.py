"""`meshlife assess`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from meshlife.cli import named_targets
from meshlife.cli.effort import at_option, effort_options, layouts_option, method_option
from meshlife.cli.main import DONE, TARGET_MISSED
from meshlife.cli.output import Outputs, output_options
from meshlife.cli.reading import network_options
from meshlife.cli.warming import compiling_alongside
from meshlife.model.errors import InputError, blamed, check_keys, located
from meshlife.model.units import (
    format_duration,
    parse_assignments,
    parse_probability,
    parse_quantity,
)

if TYPE_CHECKING:
    from meshlife.model.network import Network
    from meshlife.results.assessment import Assessment

_SHARES = ("works", "delivery")  # the targets that hold at every time
_OF_ONE_LAYOUT = ("links-csv", "schedule", "handout")


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE [LINKS]")
@network_options
@click.option(
    "--cost",
    multiple=True,
    metavar="KIND=AMOUNT",
    help="With visits, the price of a node, sink, cell or visit: node=1800. Repeatable.",
)
@at_option
@click.option(
    "--without", multiple=True, metavar="ID", help="What if this node is down? Repeatable."
)
@click.option(
    "--shock", multiple=True, metavar="NAME", help="What if this shock has struck? Repeatable."
)
@click.option(
    "--rules",
    metavar="NAME",
    help="Check design rules too: wirelesshart, thread, wisun or bluetooth-mesh.",
)
@method_option
@click.option(
    "--max-memory",
    default="4 GB",
    metavar="SIZE",
    help="Past this, --method exact gives proven bounds (4 GB).",
)
@click.option(
    "--polynomial",
    type=click.Choice(["nodes", "links"]),
    help="Count the working states for each number of nodes, or links, that are up.",
)
@click.option(
    "--importance",
    is_flag=True,
    help="Give each part's Birnbaum importance with an interval, simulated if need be.",
)
@click.option("--routing", metavar="A,B", help="The routing policy, or several to compare.")
@layouts_option
@effort_options
@click.option("--confidence", metavar="SHARE", help="How sure --precision must be (95%).")
@click.option(
    "--fail-under",
    multiple=True,
    metavar="KEY=VALUE",
    help="Exit 1 unless the interval of works or delivery (at every time), mttf or b10 lies at or "
    "above this. The word 'requirements' tests the targets of the named requirements.",
)
@output_options("json", "csv", "links-csv", "schedule", "work-order", "html", "handout", "plot")
def command(
    files: tuple[str, ...],
    reading: dict[str, Any],
    effort: dict[str, Any],
    outputs: Outputs,
    at: tuple[str, ...],
    cost: tuple[str, ...],
    max_memory: str,
    importance: bool,
    routing: str | None,
    fail_under: tuple[str, ...],
    **options: Any,
) -> int:
    """Tell how long a network keeps delivering, and where it breaks.

    FILE is a scenario, a table of nodes or links, or an export of your network. Its format is told
    from its content. A second file may hold the links.
    """
    import meshlife

    tests_named = named_targets.WORD in fail_under
    targets = _targets(tuple(text for text in fail_under if text != named_targets.WORD))
    with located(place="--max-memory"):
        memory = parse_quantity(max_memory, "memory size", positive=True)
    if options["layouts"] is not None:
        from meshlife.analysis.layouts.request import refuse_beside_layouts

        refuse_beside_layouts(**{flag: outputs.has(flag) for flag in _OF_ONE_LAYOUT})
    network = _with_prices(meshlife.read(*files, **reading), cost)
    if outputs.has("schedule"):
        network = _with_budget(network)
    if outputs.has("handout"):
        from meshlife.report.views.handout import check_subject

        check_subject(in_rounds=network.in_rounds, over_layouts=options["layouts"] is not None)
    if tests_named:
        named_targets.check_stated(network, options["layouts"])
    outputs.protect(network.origin.files)
    with compiling_alongside(effort.get("threads")):
        result = meshlife.assess(
            network,
            at=at or None,
            max_memory=memory,
            importance=importance or outputs.has("links-csv"),
            work_order=outputs.has("work-order"),
            routing=[name.strip() for name in routing.split(",")] if routing else None,
            **options,
            **effort,
        )
    misses = [miss for key, least in targets if (miss := _miss(result, key, least))]
    outputs.deliver(result)
    doubts = list(_doubts(result, [key for key, _ in targets]))
    if tests_named:
        misses += named_targets.misses(network, result)
        doubts += named_targets.doubts(result)
    for doubt in doubts:
        click.echo(f"meshlife: warning: {doubt}", err=True)
    if not misses:
        for key, least in targets:
            if _may_miss(result, key, least):
                said = f"{key} meets its target as stated, but not across its plausible range."
                click.echo(f"meshlife: warning: {said}", err=True)
    for miss in misses:
        click.echo(f"meshlife: target missed: {miss}", err=True)
    return TARGET_MISSED if misses else DONE


def _with_prices(network: Network, texts: tuple[str, ...]) -> Network:
    if not texts:
        return network
    with blamed("--cost"):
        prices = dict(parse_assignments(texts, "node=1800", once=True))
        check_keys(prices, ("node", "sink", "cell", "visit"), "kind")
        if "maintenance" not in network.settings:
            raise InputError("it prices visits, and there are none", "Give --visit-every too.")
        return network.with_settings("costs", **prices)


def _with_budget(network: Network) -> Network:
    """Ask for the budget by stating its `spares_chance`, or refuse before a run that has none."""
    from meshlife.model.solar import is_solar

    with located(file=network.origin.path, place="--schedule"):
        if network.maintenance is None:
            raise InputError("it lists visits, and there are none", "Give --visit-every too.")
        if is_solar(network):
            raise InputError("there is no budget with solar nodes", "Leave it out.")
    return network.with_settings("maintenance", spares_chance=network.maintenance.spares_chance)


def _targets(texts: tuple[str, ...]) -> list[tuple[str, float]]:
    with located(place="--fail-under"):
        stated = parse_assignments(texts, "works=0.99, 'mttf=5 years' or requirements")
        check_keys(dict(stated), (*_SHARES, "mttf", "b10"))
        return [
            (key, parse_probability(value) if key in _SHARES else parse_quantity(value, "time"))
            for key, value in stated
        ]


def _doubts(result: Assessment, keys: list[str]) -> Iterator[str]:
    """Yield why meeting these targets may mean less than it seems."""
    if keys and result.summary["invented_life"] and (set(keys) - {*_SHARES} or any(result.times_s)):
        yield "--fail-under was tested on an invented node life. Give --node-life."
    if "mttf" in keys and result.mttf_s and result.mttf_s.unbounded:
        yield (
            "any chance of lasting for ever makes mttf infinite, so it meets every target. "
            "Test works or b10."
        )


def _may_miss(result: Assessment, key: str, least: float) -> bool:
    """Return whether unsure inputs could put a figure below its target."""
    if not hasattr(result, "plausible"):
        return False
    ranges = result.plausible
    if key == "delivery":
        return ranges.delivery is not None and any(s.low < least for s in ranges.delivery.share)
    spans = ranges.works if key == "works" else [getattr(ranges, f"{key}_s")]
    return any(span is not None and span.low < least for span in spans)


def _miss(result: Assessment, key: str, least: float) -> str | None:
    """Return why the low end of an interval misses its target, if it does."""
    if key == "delivery" and not hasattr(result, "delivery"):
        raise InputError(
            "this result tells no delivery, which takes a sink and links with a pdr",
            "Give those, or test works.",
            place="--fail-under",
        )
    if key in _SHARES:
        shares = result.works if key == "works" else result.delivery["share"]
        low, time = min((e.low, t) for e, t in zip(shares, result.times_s, strict=True))
        when = f" at {format_duration(time)}" if time else ""
        return (
            f"{key}{when} is only sure to be {low:.10g}, not {least:.10g}." if low < least else None
        )
    if (estimate := getattr(result, f"{key}_s")) is None:
        raise InputError("measured links give no life figures", "Test works.", place="--fail-under")
    sure, wanted = format_duration(estimate.low, 4), format_duration(least, 4)
    return f"{key} is only sure to be {sure}, not {wanted}." if estimate.low < least else None
