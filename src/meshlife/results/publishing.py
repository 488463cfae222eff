"""What a comparison and a sweep offer for a paper."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from meshlife.results import tabular
from meshlife.results.base import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Publishable(Result):
    """A result with designs. Its `methods` is a paragraph on how they were found."""

    methods: str = ""  # empty in a result that was saved without one

    def tidy(self, *, by_layout: bool = False) -> Any:
        """Return a row for each design and figure, as `--tidy` writes it.

        It has the value with its 95% interval, the unit, and the paired difference from the first
        design with its own interval.

        Parameters
        ----------
        by_layout : bool, default False
            Whether to give each layout's own value and difference, as `--tidy-layouts` does.

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If `by_layout` is asked of one layout, or the `frames` extra is not installed.

        Examples
        --------
        >>> line = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
        >>> designs = {"line": line, "ring": line.add_links([("b", "gw")], up=0.9)}
        >>> table = meshlife.compare(designs, require="reach=b").tidy()
        >>> table.query("figure == 'works'")["difference"].round(3).tolist()
        [nan, 0.171]
        """
        return tabular.frame(tabular.tidy(self._brief(), by_layout=by_layout))

    def paper_figure(self) -> Figure:
        """Return the designs' curves above their differences, as `--paper-figure` draws them.

        It is 7 inches wide, and can be read in grey.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the result has neither curves nor differences.

        Examples
        --------
        >>> line = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
        >>> designs = {"line": line, "ring": line.add_links([("b", "gw")], up=0.9)}
        >>> meshlife.compare(designs, require="reach=b").paper_figure().savefig("ring.pdf")
        """
        from meshlife.report import paper_figure

        return paper_figure.draw(self._brief())
