"""Where a network asks more of a fitted life than its records can tell."""

from __future__ import annotations

import os
from collections.abc import Iterator
from datetime import date

import numpy as np

from meshlife.model.arrays import Bools
from meshlife.model.fitted import FittedLife
from meshlife.model.network import ROLES, Network, life_scope
from meshlife.model.notes import Note, listed, noted
from meshlife.model.ranges import Laws
from meshlife.model.today import ages, install_dates, out_of_order, states
from meshlife.model.units import DAY, format_duration

_EPOCH = date(1970, 1, 1)
_MUCH_OLDER = 1.5  # times the highest age on record
_LEEWAY = 90 * DAY  # as between delivery and commissioning
_REMEDY = (
    "If the records began when these were already in service, give each its true install date "
    "there, and the day on which the records began in a column 'observed_from'."
)


def age_notes(network: Network) -> Iterator[Note]:
    """Warn of nodes that are much older than any unit on record, or than their own record says."""
    if not network.origin.fits or not states(network, "age", "installed"):
        return
    age = np.where(out_of_order(network), 0.0, ages(network))
    for scope, fit in network.origin.fits.items():
        takes_it, file = _takes_life_of(network, scope), os.path.basename(fit.path)
        older = takes_it & (age > _MUCH_OLDER * fit.oldest)
        redated = network.names[takes_it & _dated_later(network, fit)].tolist()
        notes = noted(
            "warning",
            older.sum(),
            "{node} {is|are} far older (up to {}) than any in {} ({}), so {its|their} failures, "
            "and any spares and costs, are extrapolated{}.",
            format_duration(age[older].max(initial=0.0), 2),
            file,
            format_duration(fit.oldest, 2),
            ": give the records their true install dates" if redated else "",
        )
        notes += noted(
            "warning",
            len(redated),
            "For {node}, {} has a later install date than the network: {}.",
            file,
            listed(redated, 2, quote=True),
        )
        if notes:
            remedy = _REMEDY if redated else f"Add records of older units. {_REMEDY}"
            text = " ".join([*(note.text for note in notes), remedy])
            yield Note("warning", text, notes[0].count)


def _takes_life_of(network: Network, scope: str) -> Bools:
    roles = [code for code in range(len(ROLES)) if life_scope(network, code) == scope]
    return np.isin(network.roles, roles) & ~network.nodes.given("life")


def _dated_later(network: Network, fit: FittedLife) -> Bools:
    """Return the nodes whose first record is later than their install date.

    An earlier one may be that of a unit which has been replaced.
    """
    late = np.zeros(len(network), bool)
    for row, day in enumerate(install_dates(network).tolist()):
        recorded = fit.installed.get(network.ids[row], fit.installed.get(network.names[row]))
        if day is not None and recorded is not None:
            late[row] = recorded - (day - _EPOCH).days * DAY > _LEEWAY
    return late


def laws_without_records(network: Network) -> list[str]:
    """Return the keys of `[unsure]` that list laws, as a saved fit does, and have no `fit:FILE`."""
    fitted = {f"{scope}.life" for scope in network.origin.fits}
    ranges = network.unsure.ranges
    return [key for key, given in ranges.items() if isinstance(given, Laws) and key not in fitted]


def listed_law_notes(network: Network) -> list[Note]:
    """Warn that the cautions of a fit are not saved with its laws."""
    if not (keys := laws_without_records(network)):
        return []
    text = (
        "The life comes from a fit whose records are not at hand: they may hold few failures, or "
        "be too young to show wear-out, so the true life may be far shorter. For their own "
        f'warnings, write life = "fit:FILE" in place of the laws of {listed(keys)} in [unsure].'
    )
    return [Note("warning", text)]
