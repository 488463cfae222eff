"""Errors of the readers and the model, put for someone who has no command line."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from meshlife.app.answering.speech import for_the_map
from meshlife.model.errors import MeshlifeError


@contextmanager
def short_names(folder: str, shown: str = "") -> Iterator[None]:
    """Have the errors raised inside the block name their files as from `folder`."""
    try:
        yield
    except MeshlifeError as error:
        whole = os.path.join(folder, "")
        if os.path.dirname(folder) != folder:  # a root is in every path, and in other text too
            error.cause, error.remedy = (
                t.replace(whole, shown) for t in (error.cause, error.remedy)
            )
            error.file = error.file and error.file.replace(whole, shown)
        raise


@contextmanager
def without_flags(remedy: str) -> Iterator[None]:
    """Have the errors raised inside the block give this `remedy`, if their own is a flag."""
    try:
        yield
    except MeshlifeError as error:
        raise for_the_app(error, remedy) from None


def for_the_app(error: MeshlifeError, remedy: str) -> MeshlifeError:
    """Return an error that names its file, and no flag."""
    plain = for_the_map(error, remedy)
    plain.file = error.file
    return plain
