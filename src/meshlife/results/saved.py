"""A result that was read back from its JSON form, to be shown again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jinja2

from meshlife.formats.saved_result import damaged, read_result
from meshlife.model.errors import MeshlifeError, located, quoted
from meshlife.model.network import Origin
from meshlife.report import document
from meshlife.report.node_columns import node_columns
from meshlife.results import tabular
from meshlife.results.base import Result

if TYPE_CHECKING:
    from meshlife.report.page.tiles import TileSource

_WRONG_SHAPE = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Saved(Result):
    """Gives every output that the original result did, from whatever keys its view needs."""

    _data: dict[str, Any]
    _tiles: TileSource | None = None  # for its page. A file cannot name any.

    def _brief(self) -> dict[str, Any]:
        return self._data

    def _page(self) -> str:
        from meshlife.report import page

        return page.render(self._data, tiles=self._tiles)

    def _table(self) -> tabular.Rows:
        data = self._data
        if data["kind"] != "assess":
            return tabular.of_view(data)
        if "layouts" in data:
            return tabular.of_layouts(data)
        return tabular.of_nodes(
            node_columns(data), data["times_s"], data["provenance"], data.get("plausible")
        )


@contextmanager
def opened(path: str, tiles: TileSource | None = None) -> Iterator[Saved]:
    """Yield a saved result. A key that turns out missing or misshapen is the file's error."""
    data = read_result(path)
    with located(file=path):
        document.view(data["kind"])
    with blaming_the_file(path):
        yield Saved(_data=data, _tiles=tiles, _origin=origin_of(data, path))


def origin_of(data: Mapping[str, Any], path: str) -> Origin:
    """Return what a saved result knows of its files: its own, and its input's name and digest."""
    provenance = data.get("provenance", {})
    source = provenance.get("input") or data.get("file")
    files = (path, source) if source else (path,)
    return Origin(path, sha256=provenance.get("input_sha256"), files=files, recalled=True)


@contextmanager
def blaming_the_file(path: str) -> Iterator[None]:
    """Turn the errors that wrong data causes inside the block into that of a damaged file."""
    try:
        with located(file=path):
            yield
    except MeshlifeError:
        raise
    except KeyError as error:
        raise damaged(f"it lacks {quoted(error.args[0])}", path) from error
    except (*_WRONG_SHAPE, jinja2.UndefinedError) as error:
        raise damaged(f"a value has the wrong form: {quoted(str(error), 90)}", path) from error
