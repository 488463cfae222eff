"""Default lives that are written as `fit:FILE`, in a scenario or a flag."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, located
from meshlife.model.fitted import FIT, FittedLife, names_records
from meshlife.model.network import DEFAULT_SCOPES, Network
from meshlife.model.notes import Note

#: Fitting is a job for higher layers, so `read` hands the function down.
Fitter = Callable[[Source, Spelling, date | None], FittedLife]  # the date is today's
Fitted = Callable[[str], FittedLife]  # from the text `fit:FILE`


def path_in(life: str) -> str:
    """Return the file that `fit:FILE` names."""
    if not (path := life.strip()[len(FIT) :].strip()):
        raise InputError(f"no file follows {FIT!r}", f"Write {FIT}failures.csv.")
    return os.path.expanduser(path)  # a shell leaves a ~ in the middle of a word


def with_defaults(network: Network, defaults: Mapping[str, Any], fitted: Fitted) -> Network:
    """Set the `[defaults.*]` of a scenario, in which a life may be `fit:FILE`."""
    for scope, values in defaults.items():
        if names_records(values.get("life")):
            with located(place=f"defaults.{scope}.life"):
                network = _with_fit(network, scope, fitted(values["life"]))
            others = {key: value for key, value in values.items() if key != "life"}
            network = network.with_defaults(**{scope: others})
        else:
            network = network.with_defaults(**{scope: values})
    return network


def sets_fit(dotted: str, value: object) -> bool:
    """Return whether a dotted key is a default life, and its value `fit:FILE`."""
    scope, _, key = dotted.removeprefix("defaults.").partition(".")
    return scope in DEFAULT_SCOPES and key == "life" and names_records(value)


def with_life(network: Network, dotted: str, fit: FittedLife) -> Network:
    """Set a default life by its dotted key. As with a law, node.life is for every role."""
    scope = dotted.removeprefix("defaults.").partition(".")[0]
    return _with_fit(_without_role_lives(network) if scope == "node" else network, scope, fit)


def _with_fit(network: Network, scope: str, fit: FittedLife) -> Network:
    """Return the network with a fitted default life, whose laws replace any range for it."""
    dotted = f"{scope}.life"
    network = network.with_defaults(**{scope: {"life": fit.law}})
    if network.unsure.sources:
        if stated := network.settings.get("unsure", {}).get(dotted):
            text = f"The fit to {fit.path} takes the place of the range {stated} for {dotted}."
            network = network.with_notes(Note("assumption", text))
        network = network.with_settings("unsure", **{dotted: list(fit.likely)})
    return replace(
        network, origin=replace(network.origin, fits={**network.origin.fits, scope: fit})
    )


def _without_role_lives(network: Network) -> Network:
    """Remove the default lives of routers and leaves, which would hide that of all nodes."""
    roles = [role for role in ("router", "leaf") if "life" in network.defaults.get(role, {})]
    kept = {r: {k: v for k, v in network.defaults[r].items() if k != "life"} for r in roles}
    return replace(network.without_fits(roles), defaults={**network.defaults, **kept})
