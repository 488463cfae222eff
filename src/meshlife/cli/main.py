"""The `meshlife` command: finds a subcommand, runs it, and turns errors into exit codes."""

from __future__ import annotations

import importlib
import os
from collections.abc import Sequence
from contextlib import suppress

import click

from meshlife.cli.process import run_process
from meshlife.model.errors import InputError, LimitError, MeshlifeError, suggest
from meshlife.model.version import __version__

DONE, TARGET_MISSED, BAD_INPUT, PAST_LIMIT, INTERRUPTED = 0, 1, 2, 3, 130
_LARGEST_LIBRARY = 200_000_000  # bytes of Numba's compiler

# Listed here, so that --help imports none of them.
COMMANDS = {
    "Your network": {
        "check": "What is true of a running mesh, and what has changed.",
        "assess": "How long it keeps delivering, and where it breaks.",
        "improve": "The best next changes, with their gain.",
        "serve": "Plan on a map in the browser, and see the answer move.",
        "compare": "Designs side by side, with the interval of the difference.",
        "sweep": "The answer over a range of settings.",
        "calibrate": "Links, drain and outages from your own measurements.",
        "fit": "Lifetime laws from your field records.",
    },
    "Files": {
        "inspect": "What was understood of a file, and what was dropped or guessed.",
        "init": "Write a commented scenario to edit.",
        "convert": "Write a network as a scenario, GraphML, GeoJSON or CSV.",
        "report": "Redraw a saved result without computing again.",
        "example": "Copy a shipped example into this folder.",
        "presets": "List the radios, cells, protocols and environments.",
    },
    "Published models": {
        "ring": "Node availability on a line or a ring with backup routes.",
        "flow": "Energy and delivery along a chain of relays.",
        "field": "Sensors needed to keep a large tiled field connected.",
        "sleep": "The least awake time that meets a target.",
        "quorum": "K of N sensors alive, one of them critical.",
        "reproduce": "The six papers' tables and figures, recomputed.",
    },
}
_NAMES = [name for group in COMMANDS.values() for name in group]


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return _NAMES

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _NAMES:
            return importlib.import_module(f"meshlife.cli.{cmd_name}").command
        if ctx.resilient_parsing:
            return None
        is_file = os.path.isfile(cmd_name)
        remedy = f"Try: meshlife assess {cmd_name}" if is_file else suggest(cmd_name, _NAMES)
        raise InputError(f"unknown command {cmd_name!r}", remedy)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in COMMANDS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(9), line) for name, line in commands.items()])


@click.group(
    cls=_LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 done, 1 a target was missed, 2 bad input, 3 past a stated limit.",
)
@click.version_option(__version__, prog_name="meshlife")
@click.pass_context
def group(context: click.Context) -> None:
    """How long a sensor or mesh network keeps delivering, where it breaks, and what to change.

    To start: meshlife example home, then meshlife check home.json
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    try:
        return group.main(arguments, "meshlife", standalone_mode=False) or DONE
    except MeshlifeError as error:
        return _refuse(str(error), PAST_LIMIT if isinstance(error, LimitError) else BAD_INPUT)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" See: {context.command_path} --help" if context else ""
        return _refuse(" ".join(error.format_message().split()) + hint, BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        return _refuse("interrupted before a result was complete.", INTERRUPTED)
    except Exception as error:
        if isinstance(error, MemoryError) or _is_short_of_memory():
            return _say("this machine's memory ran out. Try a part of the network.", PAST_LIMIT)
        if isinstance(error, OSError):
            return _refuse(_system_fault(error), BAD_INPUT)
        raise


def _is_short_of_memory() -> bool:
    """A library or thread that finds no room fails with an error of any kind."""
    try:
        bytes(_LARGEST_LIBRARY)
    except MemoryError:
        return True
    return False


def _system_fault(error: OSError) -> str:
    """Say what the system refused. Most often it is output that a command printed by itself."""
    from meshlife.formats.base.output import standard_output

    try:
        with standard_output():  # which fails again on what is still to be written
            place = f"{error.filename}: " if error.filename else ""
            return f"{place}reading or writing failed ({error.strerror or error})."
    except InputError as refusal:
        return str(refusal)


def _refuse(message: str, code: int) -> int:
    from meshlife.report.terminal import harmless

    return _say(harmless(message), code)


def _say(message: str, code: int) -> int:
    with suppress(OSError):  # the exit code is all that can be told then
        click.echo(f"meshlife: {message}", err=True)
    return code


def run() -> None:
    """The entry point of the installed program."""
    run_process(main)
