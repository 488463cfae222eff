"""`meshlife calibrate`."""

from __future__ import annotations

import os
from typing import Any

import click

from meshlife.cli.output import Output, Outputs, output_options
from meshlife.cli.reading import network_options_without_visits_or_rounds
from meshlife.formats.base.output import STANDARD_OUTPUT, kind_of
from meshlife.model.errors import InputError
from meshlife.model.notes import listed

#: The reading flags that hold for the measurements too.
_SHARED = ("min_pdr", "decimal", "dates", "encoding")


class _ManyMeasured(click.Command):
    """Lets several files follow one --measured, as a shell's wildcard gives them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            if spread[-2:-1] == ["--measured"] and not word.startswith("-"):
                spread.append("--measured")
            spread += word.split("=", 1) if word.startswith("--measured=") else [word]
        return super().parse_args(ctx, spread)


@click.command(cls=_ManyMeasured)
@click.argument("files", nargs=-1, required=True, metavar="FILE [LINKS]")
@click.option(
    "--measured",
    multiple=True,
    required=True,
    metavar="FILE...",
    help="Measurements of links, drain or presence. Their columns tell which.",
)
@click.option(
    "--absent",
    type=click.Choice(["unheard", "unmeasured"]),
    help="What it means that a pair of nodes has no row.",
)
@click.option(
    "--skip-unknown", is_flag=True, help="Leave out measurements of nodes that the network lacks."
)
@click.option(
    "--measured-column",
    multiple=True,
    metavar="KEY=HEADING",
    help="Name a column of the measurements that is not recognised: pdr=Success.",
)
@click.option("-o", "--out", metavar="PATH", help="Write the calibration, as a .toml file.")
@network_options_without_visits_or_rounds
@click.option("--seed", default=0, metavar="N", help="Chooses the data that is held out (0).")
@output_options("json", "csv", "html", "plot")
def command(
    files: tuple[str, ...],
    measured: tuple[str, ...],
    measured_column: tuple[str, ...],
    out: str | None,
    reading: dict[str, Any],
    outputs: Outputs,
    **options: Any,
) -> None:
    """Learn links, drain and outages from your own measurements.

    FILE is the network, as for 'assess'. Give the file of --out to other commands with
    --calibration.
    """
    import meshlife

    if out is not None:
        if out != STANDARD_OUTPUT:
            kind_of(out, ("toml",))
        if os.path.realpath(out) in map(os.path.realpath, outputs.targets):
            raise InputError("two outputs go to the same place", "Give each its own path.")
        outputs = Outputs((Output("toml", out), *outputs.files), outputs.full)
    network = meshlife.read(*files, **reading)
    outputs.protect((*network.origin.files, *measured))
    shared = {name: reading[name] for name in _SHARED if name in reading}
    report = meshlife.calibrate(network, measured, column=measured_column, **shared, **options)
    if out is not None:
        kept = network.calibration.kinds if network.calibration else []
        _check_nothing_is_lost(out, [*kept, *(learnt.kind for learnt in report.learnt)])
    outputs.deliver(report, out=out)


def _check_nothing_is_lost(out: str, kinds: list[str]) -> None:
    """Refuse to replace a calibration that holds other kinds than these."""
    from meshlife.formats.base.source import Source
    from meshlife.formats.scenario import calibration

    if out == STANDARD_OUTPUT or not os.path.isfile(out):
        return
    try:
        old = calibration.read(Source.open(out))
    except calibration.NoCalibrationError:  # it is replaced as any other file is
        return
    except InputError as error:
        error.remedy = "What it holds would be lost. Give --out a new name, or delete the file."
        raise
    if lost := [kind for kind in old.kinds if kind not in kinds]:
        raise InputError(
            f"it holds a fit of {listed(lost)}, which would be lost",
            "Give --out a new name. To keep that fit in the new file, add this one with "
            "--calibration.",
            out,
        )
