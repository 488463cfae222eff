"""The result of `calibrate`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from meshlife.formats.writers.calibration import calibration_text
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.whole import Calibration
from meshlife.model.charts import Chart
from meshlife.model.errors import InputError
from meshlife.model.json_types import Number
from meshlife.model.network import Network, checked
from meshlife.results.base import Result
from meshlife.results.facts import FileProvenance


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """One fitted value with its 95% interval, in the `unit` in which it is printed."""

    name: str
    unit: str  # "" for a plain number, and "%" for a share, which is held as a fraction
    value: Number
    low: Number
    high: Number
    determined: bool = True  # if false, the data cannot fix it, and it stays near a preset's


@dataclass(frozen=True, kw_only=True)
class Score:
    """The error of three forecasts on measurements that the fit did not see. Lower is better."""

    measure: str  # such as "Brier score"
    unit: str  # as for a `Parameter`
    held_out: str  # what was kept from the fit, such as "other nodes"
    count: int  # of the measurements that were scored
    fitted: Number
    preset: float | None  # what the network gives without the fit; None if it gives nothing
    base_rate: Number  # of one value for all: typical of what the fit saw


@dataclass(frozen=True, kw_only=True)
class Learnt:
    """What one kind of measurement showed. The first score is the one that matters most."""

    kind: Literal["links", "drain", "presence"]
    basis: str  # what was measured, such as "29,412 directions among 172 nodes"
    finding: str  # one sentence on what was learnt
    parameters: tuple[Parameter, ...]
    scores: tuple[Score, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class CalibrationReport(Result):
    """What measurements say of a site: the result of `calibrate`.

    `save("calibration.toml")` writes the file that `read(calibration=...)` takes.
    """

    kind: ClassVar[str] = "calibrate"

    learnt: tuple[Learnt, ...]
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: FileProvenance
    _calibration: Calibration | None = field(default=None, compare=False)

    def apply(self, network: Network) -> Network:
        """Return a network of this site under the calibration, as `read(calibration=...)` does.

        Parameters
        ----------
        network : Network
            The measured nodes, or others at that site.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If this report was loaded from JSON, which does not hold the calibration.

        Examples
        --------
        >>> site = meshlife.read("survey-nodes.csv", sink="gateway")
        >>> report = meshlife.calibrate(site, "survey-links.csv", absent="unheard")
        >>> len(report.apply(site).ends) > 0
        True
        """
        return with_calibration(checked(network), self._held()).relinked()

    def _scenario(self, folder: str = "") -> str:
        return calibration_text(self._held())

    def _held(self) -> Calibration:
        if self._calibration is None:
            raise InputError(
                "a saved report does not hold the calibration", "Use the .toml file of --out."
            )
        return self._calibration
