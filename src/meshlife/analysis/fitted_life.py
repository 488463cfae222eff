"""What `fit:FILE` gives a network: the law that `fit` advises, and all that the records allow."""

from __future__ import annotations

import os
from datetime import date
from functools import lru_cache

from meshlife.analysis.fit import fit_records, spelled_law, usable
from meshlife.engines.posterior import FAMILIES, likely_laws
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.tables import failures
from meshlife.model.errors import InputError, located
from meshlife.model.fitted import FittedLife
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.network import Origin
from meshlife.model.notes import Note, counted
from meshlife.results.fit import Fit

_LAWS = 300  # an ensemble of 20, 60 or 100 then takes the middle law of each of its strata
_FAR_BEHIND = 20.0  # in AIC: such a family would get none of the laws
_OTHER_FLAGS = (
    "Here the records take only --decimal, --dates and --encoding: for other flags, run "
    "'meshlife fit' and paste its law."
)


def fitted_life(source: Source, spelling: Spelling, today: date | None = None) -> FittedLife:
    """Fit a file of field records, as `fit` does. Survivors without an end last until `today`."""
    return _fitted(source.path, source.data, source.encoding, spelling, today)


@lru_cache(maxsize=4)  # a sweep reads its files anew for each point
def _fitted(
    path: str, data: bytes, encoding: str | None, spelling: Spelling, today: date | None
) -> FittedLife:
    source = Source(path, data, encoding)
    with located(file=source.path):
        try:
            table = failures.read(source, {}, failures.Dates(today=today), spelling)
        except InputError as error:
            error.remedy = f"{error.remedy} {_OTHER_FLAGS}".strip()
            raise
        fit = fit_records(table, Origin(source.path))
    return FittedLife(
        path=source.path,
        law=fit.node_life,
        likely=_likely(usable(table.lifetimes)[0], fit),
        notes=_notes(fit, source, today if table.ends_today else None),
        guesses=fit.guesses,
        oldest=fit.records["oldest_s"],
        installed=dict(table.installed),
    )


def _likely(records: Lifetimes, fit: Fit) -> tuple[str, ...]:
    aic = {name: law["aic"] for name, law in fit.laws.items()}
    families = [f for f in FAMILIES if f not in aic or aic[f] < min(aic.values()) + _FAR_BEHIND]
    return tuple(map(spelled_law, likely_laws(records, _LAWS, families)))


def _notes(fit: Fit, source: Source, until: date | None) -> tuple[Note, ...]:
    name, counts = os.path.basename(source.path), fit.records
    basis = (
        f"The life {fit.node_life} is fitted to {counted(counts['failures'], 'failure')} and "
        f"{counted(counts['survivors'], 'survivor')} in {name}."
    )
    if until is not None:
        basis += f" Those with no end date are taken to have worked until today, {until}."
    notes = [Note("assumption", basis), Note("detail", _OTHER_FLAGS)]
    if not counts["failures"]:
        text = (
            f"Nothing has failed in {name}, so the upper end of the life is open. Single figures "
            f"take the cautious law {fit.node_life}."
        )
        notes.append(Note("warning", text))
    said = {note.text for note in source.notes}  # as of every file that is read
    notes += [Note("warning", f"{name}: {text}") for text in fit.warnings if text not in said]
    notes += [Note("detail", f"{name}: {text}") for text in fit.assumptions if text not in said]
    return tuple(notes)
