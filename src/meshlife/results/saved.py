"""A result that was read back from its JSON form, to be shown again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import jinja2

from meshlife.formats.saved_result import damaged, read_result
from meshlife.model.errors import MeshlifeError, located, quoted
from meshlife.report import document
from meshlife.report.node_columns import node_columns
from meshlife.results.assessment import node_rows
from meshlife.results.base import Result

_WRONG_SHAPE = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError)


class Saved(Result):
    """Gives every output that the original result did."""

    def __init__(self, data: dict[str, Any], path: str) -> None:
        self._data, self._inputs = data, (path,)
        self.kind = data["kind"]  # type: ignore[misc]

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return self._data

    def _table(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]] | None:
        if self.kind != "assess":
            return None
        data = self._data
        return node_rows(node_columns(data), data["times_s"], data["provenance"]["date"])


@contextmanager
def opened(path: str) -> Iterator[Saved]:
    """Yield a saved result. A key that turns out missing or misshapen is the file's error."""
    data = read_result(path)
    with located(file=path):
        document.view(data["kind"])
    try:
        with located(file=path):
            yield Saved(data, path)
    except MeshlifeError:
        raise
    except KeyError as error:
        raise damaged(f"it lacks {quoted(error.args[0])}", path) from error
    except (*_WRONG_SHAPE, jinja2.UndefinedError) as error:
        raise damaged(f"a value has the wrong form: {quoted(str(error), 90)}", path) from error
