"""The flags that say how to read a network, and what to change in it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from meshlife.formats.base.options import FLAGS, spelled
from meshlife.model.errors import InputError


def reading_option(name: str, parameter: str | None = None) -> Callable[..., Any]:
    """Return the decorator that adds one of these flags."""
    flag = FLAGS[name]
    is_calibration = name == "calibration"  # all are collected, so that a second can be refused
    return click.option(
        spelled(name),
        parameter or name,
        metavar=flag.metavar,
        help=flag.help,
        multiple=flag.repeatable or is_calibration,
        callback=_only_calibration if is_calibration else None,
    )


def _only_calibration(_: click.Context, __: click.Parameter, paths: tuple[str, ...]) -> str | None:
    if len(set(paths)) > 1:
        raise InputError(
            "only one calibration can be used",
            "To join two, run 'meshlife calibrate' with --calibration for the one, --measured for "
            "the files of the other, and --out both.toml.",
            place="--calibration",
        )
    return paths[0] if paths else None


def network_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, passed on as `reading`: keyword arguments for `meshlife.read`."""
    return _with_flags(function, list(FLAGS))


def network_options_without_visits_or_rounds(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the same, for a command to which visits mean nothing and which refuses rounds."""
    names = [name for name, flag in FLAGS.items() if "maintenance." not in (flag.sets or "")]
    return _with_flags(function, [name for name in names if name != "round"])


def _with_flags(function: Callable[..., Any], names: list[str]) -> Callable[..., Any]:
    @functools.wraps(function)
    def with_reading(**arguments: Any) -> Any:
        values = {name: arguments.pop(f"reading_{name}") for name in names}
        given = {name: value for name, value in values.items() if value not in (None, ())}
        return function(reading=given, **arguments)

    for name in reversed(names):
        reading_option(name, f"reading_{name}")(with_reading)
    return with_reading
