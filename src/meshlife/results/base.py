"""What all results share: a JSON form, text, a figure, a page, and where they came from."""

from __future__ import annotations

import enum
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from meshlife.formats.base.output import check_overwrite, kind_of, write_whole
from meshlife.model.errors import InputError
from meshlife.model.jsonable import plain
from meshlife.model.network import Origin
from meshlife.model.part_table import PartTable
from meshlife.model.version import RESULT_FORMAT
from meshlife.report import document
from meshlife.results import tabular

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Value = TypeVar("Value")

SITE_KINDS = ("geojson", "kml")


class Absent(enum.Enum):
    """What a `Section` holds in a result that lacks it."""

    ABSENT = enum.auto()


class Section(Generic[Value]):
    """A field that only some results have: `what_if: Section[WhatIf] = Section()`.

    Where it was not given, the JSON form leaves it out and reading it raises `AttributeError`.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: object, owner: type | None = None) -> Value:
        if result is None:  # `dataclass` asks the class for the default
            return Absent.ABSENT  # type: ignore[return-value]
        value = vars(result)[self._name]
        if value is Absent.ABSENT:
            raise AttributeError(f"this {type(result).__name__.lower()} has no {self._name!r}")
        return value

    def __set__(self, result: object, value: Value) -> None:
        vars(result)[self._name] = value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The base of every result. Its attributes are the keys of its JSON form, in SI units.

    `print(result)` gives the summary that the command prints. Results come from the functions of
    meshlife and from `load_result`: their constructors are not public.
    """

    kind: ClassVar[str]  # also names the module of `report.views` that describes it
    _bulky: ClassVar[tuple[str, ...]] = ()  # the fields that grow with the network

    _origin: Origin = field(compare=False)  # has the files that `save` does not replace unasked

    @classmethod
    def _keys(cls) -> list[str]:
        """Return the names of the public fields."""
        return [declared.name for declared in fields(cls) if not declared.name.startswith("_")]

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form, as `--json` writes it.

        Returns
        -------
        dict

        Examples
        --------
        >>> result = meshlife.fit("failures.csv")
        >>> result.to_dict()["kind"]
        'fit'
        """
        return self._brief() | {name: plain(getattr(self, name)) for name in self._bulky}

    def to_text(self, *, full: bool = False) -> str:
        """Return the summary, as the command prints it.

        Parameters
        ----------
        full : bool, default False
            Whether to give all of it, as `--full` does, rather than one screen.

        Returns
        -------
        str

        Examples
        --------
        >>> result = meshlife.fit("failures.csv")
        >>> result.to_text() == str(result)
        True
        """
        from meshlife.report import terminal

        return terminal.as_text(self._brief(), full=full)

    def to_frame(self) -> Any:
        """Return the table that `--csv` writes.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If this kind of result has no table, or the `frames` extra is not installed.

        Examples
        --------
        >>> result = meshlife.fit("failures.csv")
        >>> result.to_frame().columns[0]
        'law'
        """
        return tabular.frame(self._table())

    def plot(self) -> Figure:
        """Return a figure of the main curves, as `--plot` draws it.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the result has no curves.

        Examples
        --------
        >>> result = meshlife.fit("failures.csv")
        >>> result.plot().savefig("laws.png")
        """
        from meshlife.report import figure

        return figure.draw(self._brief())

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, ending in .json, .csv, .html, .png, .svg or .pdf. For a plan of `improve`,
            .toml writes the changed network as a scenario, and .geojson or .kml its sites.
        overwrite : bool, default False
            Whether to replace a file that the result was made from. Any other file is replaced.

        Raises
        ------
        InputError
            If the ending is unknown, the file cannot be written, or it is one of the inputs.

        Examples
        --------
        >>> result = meshlife.fit("failures.csv")
        >>> result.save("laws.csv")
        >>> result.save("failures.csv")
        Traceback (most recent call last):
        meshlife.model.errors.InputError: failures.csv: this is an input, and would be lost. ...
        """
        check_overwrite(path, self._origin, overwrite=overwrite)
        kind = kind_of(path, ("json", "csv", "html", "toml", *SITE_KINDS, *document.PLOT_KINDS))
        write_whole(path, self._content(kind, os.path.dirname(path)))

    def _content(
        self, kind: str, folder: str = "", title: str | None = None
    ) -> str | bytes | Iterable[str]:
        """Return what a file with this ending holds, in that folder. A handout has the `title`."""
        if kind == "json":
            return self._json_chunks()
        if kind == "toml":
            return self._scenario(folder)
        if kind == "csv":
            return tabular.csv_chunks(self._table())
        if kind == "schedule.csv":
            return tabular.csv_chunks(tabular.of_schedule(self._brief()))
        if kind in {"tidy", "tidy-layouts"}:
            return tabular.csv_chunks(tabular.tidy(self._brief(), by_layout=kind != "tidy"))
        if kind.startswith("paper-figure."):
            return self._paper_figure(kind.removeprefix("paper-figure."))
        if kind == "methods":
            return self._methods()
        if kind.startswith("work-order."):
            from meshlife.results import work_order_files

            return work_order_files.content(self._brief(), kind.removeprefix("work-order."))
        if kind in SITE_KINDS:
            return self._sites(kind)
        if kind.startswith("handout."):
            from meshlife.report.page import handout

            return handout.render(self._brief(), title)
        if kind == "html":
            return self._page()
        from meshlife.report import figure

        return figure.as_bytes(self._brief(), kind)

    def _page(self) -> str:
        from meshlife.report import page

        return page.render(self._for_page())

    def _paper_figure(self, kind: str) -> bytes:
        """Return what a file of the figure for a paper holds."""
        from meshlife.report import figure, paper_figure

        return figure.saved(paper_figure.draw(self._brief()), kind, dpi=300)

    def _methods(self) -> str:
        from meshlife.report.terminal import harmless

        if not (paragraph := self._brief().get("methods")):
            remedy = "Run compare or sweep with it."
            raise InputError("this result has no such paragraph", remedy, place="--methods")
        return f"{harmless(paragraph)}\n"

    def _brief(self) -> dict[str, Any]:
        """Return the JSON form without its bulky fields: as much as the summary needs."""
        names = [name for name in self._keys() if name not in self._bulky and hasattr(self, name)]
        body = {name: plain(getattr(self, name)) for name in names}
        return {"format": RESULT_FORMAT, "kind": self.kind, **body}

    def _for_page(self) -> dict[str, Any]:
        """Return the JSON form with the bulky fields left as arrays, which a page can take."""
        return self._brief() | {name: getattr(self, name) for name in self._bulky}

    def _json_chunks(self) -> Iterator[str]:
        """Yield the text of the JSON form. The bulky fields come last, and are not indented."""
        yield json.dumps(self._brief(), indent=1, allow_nan=False).removesuffix("\n}")
        for name in self._bulky:
            yield f',\n "{name}": '
            value = getattr(self, name)
            if isinstance(value, PartTable):
                yield from value.json_chunks()
            else:
                separators = (",", ":") if isinstance(value, Mapping) else None
                yield json.dumps(plain(value), allow_nan=False, separators=separators)
        yield "\n}\n"

    def _table(self) -> tabular.Rows:
        """Return the main table."""
        return tabular.of_view(self.to_dict())

    def _scenario(self, folder: str = "") -> str:
        """Return the network that this result proposes, as a scenario in that folder."""
        raise InputError(f"a result of {self.kind} proposes no network", "Save it as JSON.")

    def _sites(self, kind: str) -> str:
        """Return the sites that this result proposes, as one of `SITE_KINDS`."""
        raise InputError("this result proposes no sites", "Save it as JSON.")

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {document.describe(self._brief()).headline}>"

    def _repr_html_(self) -> str:
        from meshlife.report import notebook

        return notebook.as_html(self._brief())
