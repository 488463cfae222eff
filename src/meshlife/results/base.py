"""What all results share: a JSON form, text, a figure, a page and a notebook view."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any, ClassVar

from meshlife.model.errors import InputError
from meshlife.model.jsonable import plain
from meshlife.model.version import RESULT_FORMAT


class Result:
    """The base of every result. A subclass is a dataclass whose fields are its JSON keys.

    Declare it with `repr=False`. Its `kind` names the module of `report.views` that describes it.
    """

    kind: ClassVar[str]
    _inputs: tuple[str, ...] = ()  # the files behind it, which `save` will not replace

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return self._json_of([f.name for f in fields(self)])  # type: ignore[arg-type]

    def _json_of(self, names: Sequence[str]) -> dict[str, Any]:
        body = {name: plain(getattr(self, name)) for name in names if not name.startswith("_")}
        return {"format": RESULT_FORMAT, "kind": self.kind, **body}

    def _brief(self) -> dict[str, Any]:
        """Return as much of the JSON form as the summary needs."""
        return self.to_dict()

    def _for_page(self) -> dict[str, Any]:
        """Return as much of the JSON form as the page needs."""
        return self.to_dict()

    def _json_chunks(self) -> Iterator[str]:
        """Yield the text of the JSON form."""
        yield json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    def _table(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]] | None:
        """Return the main table, if it is too large for the view to make from the JSON form."""
        return None

    def _scenario(self) -> str:
        """Return the network that this result proposes, as a scenario."""
        raise InputError(f"a result of {self.kind} proposes no network", "Save it as JSON.")

    def plot(self) -> Any:
        """Return a Matplotlib figure of the main curves. Needs the `plot` extra."""
        from meshlife.report import figure

        return figure.draw(self._brief())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .html, .png, .svg or .pdf file, whole or not at all.

        A plan of `improve` also writes its network as a .toml scenario.
        """
        from meshlife.report import files

        files.save(self, path)

    def to_frame(self) -> Any:
        """Return the table that `--csv` writes, as a pandas frame. Needs the `frames` extra."""
        from meshlife.results import tabular

        return tabular.frame(self)

    def __str__(self) -> str:
        from meshlife.report import terminal

        return terminal.as_text(self._brief())

    def __repr__(self) -> str:
        from meshlife.report import document

        return f"<{type(self).__name__}: {document.describe(self._brief()).headline}>"

    def _repr_html_(self) -> str:
        from meshlife.report import notebook

        return notebook.as_html(self._brief())
