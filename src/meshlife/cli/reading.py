"""The flags that say how to read a network, and what to change in it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from meshlife.formats.base.options import FLAGS, spelled


def reading_option(name: str, parameter: str | None = None) -> Callable[..., Any]:
    """Return the decorator that adds one of these flags."""
    flag = FLAGS[name]
    return click.option(
        spelled(name),
        parameter or name,
        metavar=flag.metavar,
        help=flag.help,
        multiple=flag.repeatable,
    )


def network_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, passed on as `reading`: keyword arguments for `meshlife.read`."""

    @functools.wraps(function)
    def with_reading(**arguments: Any) -> Any:
        values = {name: arguments.pop(f"reading_{name}") for name in FLAGS}
        given = {name: value for name, value in values.items() if value not in (None, ())}
        return function(reading=given, **arguments)

    for name in reversed(FLAGS):
        reading_option(name, f"reading_{name}")(with_reading)
    return with_reading
