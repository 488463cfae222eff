"""The flags that say where a result goes."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from meshlife.cli.effort import clear_progress
from meshlife.formats.base.output import (
    STANDARD_OUTPUT,
    check_target,
    inputs_of,
    kind_of,
    standard_output,
    write_whole,
)
from meshlife.model.errors import InputError
from meshlife.report.document import HANDOUT_KINDS, PLOT_KINDS, WORK_ORDER_KINDS

if TYPE_CHECKING:
    from meshlife.results.base import Result

_FLAGS = {
    "json": "Write the whole result as JSON ('-' for standard output).",
    "csv": "Write the main table as CSV ('-' for standard output).",
    "schedule": "Write what each visit uses and costs as CSV ('-' for standard output).",
    "work-order": "Write the cells to change at the next visit as .csv or .xlsx ('-' for CSV on "
    "standard output). Repeatable.",
    "html": "Write one self-contained page.",
    "handout": "Write a page for a manager or a client as .html, to print from a browser.",
    "plot": "Draw the main curves as .png, .svg or .pdf.",
}
_REPEATABLE = ("work-order",)
_ENDINGS = {"schedule": ("csv",), "work-order": WORK_ORDER_KINDS, "handout": HANDOUT_KINDS}


class Output(NamedTuple):
    """A file that a flag asks for."""

    flag: str
    path: str

    def kind(self) -> str:
        """Return what `Result._content` calls it. Refuse an ending that the flag cannot write."""
        if self.flag == "plot":
            return kind_of(self.path, PLOT_KINDS)
        if self.flag not in _ENDINGS:
            return self.flag
        if self.path == STANDARD_OUTPUT:
            return f"{self.flag}.{_ENDINGS[self.flag][0]}"
        return f"{self.flag}.{kind_of(self.path, _ENDINGS[self.flag])}"


@dataclass(frozen=True)
class Outputs:
    """The files that were asked for, and whether to print more than one screen."""

    files: tuple[Output, ...]
    full: bool = False
    title: str | None = None  # of the handout

    @property
    def targets(self) -> list[str]:
        """The paths of all the files."""
        return [file.path for file in self.files]

    def has(self, flag: str) -> bool:
        """Return whether this flag was given."""
        return any(file.flag == flag for file in self.files)

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse to replace any of these files. Call it with `network.origin.files`, early."""
        inputs = list(inputs)
        for path in self.targets:
            check_target(path, inputs)

    @property
    def take_standard_output(self) -> bool:
        """Whether standard output holds a file, and so nothing else."""
        return STANDARD_OUTPUT in self.targets

    def deliver(self, result: Result, **of_command: Any) -> None:
        """Print the summary, whose view gets `of_command` as further keys, and write the files."""
        clear_progress()
        if not self.take_standard_output:
            from meshlife.report import terminal

            with standard_output() as stream:
                terminal.show(result._brief() | of_command, stream, full=self.full)
        self.write(result)

    def write(self, result: Result) -> None:
        """Write the files, or none if the result cannot give one of them."""
        contents = {
            file.path: result._content(file.kind(), os.path.dirname(file.path), self.title)
            for file in self.files
        }
        for path, content in contents.items():
            write_whole(path, content, inputs_of(result._origin, path))


def output_options(*flags: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Add --full, and --json, --html and --plot (or the `flags` named), passed on as `outputs`.

    Any other argument of the command that names an existing file counts as an input.
    """
    flags = flags or ("json", "html", "plot")

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def with_outputs(**arguments: Any) -> Any:
            files = [file for flag in flags for file in _given(flag, arguments.pop(_name(flag)))]
            outputs = Outputs(tuple(files), arguments.pop("full"), arguments.pop("title", None))
            _check(outputs, arguments)
            return function(outputs=outputs, **arguments)

        for flag in reversed(flags):
            if flag == "handout":
                click.option("--title", metavar="TEXT", help="The handout's title.")(with_outputs)
            click.option(
                f"--{flag}",
                _name(flag),
                multiple=flag in _REPEATABLE,
                metavar="PATH",
                help=_FLAGS[flag],
            )(with_outputs)
        click.option("--full", is_flag=True, help="Print the whole summary, not one screen.")(
            with_outputs
        )
        return with_outputs

    return decorate


def _name(flag: str) -> str:
    return f"{flag.replace('-', '_')}_path"


def _given(flag: str, value: str | tuple[str, ...] | None) -> list[Output]:
    paths = [value] if isinstance(value, str) else value or ()
    return [Output(flag, path) for path in paths]


def _check_title(outputs: Outputs) -> None:
    from meshlife.report.views.handout import checked_title

    if not outputs.has("handout"):
        raise InputError("only a handout has a title", "Add --handout FILE.html.", place="--title")
    checked_title(outputs.title)


def _check(outputs: Outputs, arguments: dict[str, Any]) -> None:
    places = [os.path.realpath(path) for path in outputs.targets]
    if len(set(places)) < len(places):
        raise InputError("two outputs go to the same place", "Give each its own path.")
    for file in outputs.files:
        file.kind()
    if outputs.title is not None:
        _check_title(outputs)
    values = (v for a in arguments.values() for v in (a if isinstance(a, tuple) else [a]))
    outputs.protect(os.fspath(v) for v in values if isinstance(v, str | os.PathLike))
