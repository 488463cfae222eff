"""The event "design": `Design` of protocol.js."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.outline import outline
from meshlife.app.answering.rejoining import holding_only_leaves
from meshlife.app.messages import Message
from meshlife.app.project.designer import Drawing
from meshlife.app.project.edits import options_in
from meshlife.app.project.inputs import is_export
from meshlife.app.project.notices import notices
from meshlife.app.project.provisos import provisos
from meshlife.app.project.questions import questions
from meshlife.app.project.record import Project
from meshlife.model.arrays import Array
from meshlife.model.columns import is_set
from meshlife.model.keys import NODE_KEYS
from meshlife.model.laws import LAW_DTYPE, Law
from meshlife.model.network import ROLES, Network
from meshlife.model.presets import CELLS
from meshlife.model.solar import is_solar
from meshlife.model.units import UNITS, spell_quantity
from meshlife.report.page.scene import scene
from meshlife.report.terminal import harmless

_KEYS = ("battery", "panel", "mast", "life", "idle_power")
_ONE_OF_EACH_ROLE = Network.build(ROLES, roles=ROLES)


def design_message(
    project: Project, drawing: Drawing, troubles: list[str], *, weak_points: bool
) -> Message:
    """Return what the app shows of a design. `troubles` are further notices."""
    network, standing = drawing.outcome.network, project.standing
    reach = drawing.outcome.new_nodes.question()
    own = {key: _spelled(network.nodes.own(key), key) for key in _KEYS}
    drawn = scene(outline(network, weak_points=weak_points))
    return {
        "revision": project.revision,
        "ticket": project.tickets[-1] if project.tickets else None,
        "title": project.title,
        "scene": drawn,
        "holdingOnlyLeaves": holding_only_leaves(network, drawn),
        "provisos": list(provisos(project, network)),
        "weakPointsKnown": weak_points,
        "linksFollow": _links_follow(network),
        "removable": _removable(network),
        "ground": _ground(network),
        "isSolar": is_solar(network),
        "values": own | {"height": _heights(network)},
        "defaults": _defaults(network),
        "cells": list(CELLS),
        "questions": questions(
            network,
            project.inputs,
            options_in(standing),
            reach,
            project.offered,
            drawing.reading.spare_columns,
        ),
        "notices": list(map(harmless, [*troubles, *notices(project, drawing)])),
        "planLacksScale": project.plan is not None and project.plan.metres_per_pixel is None,
        "canUndo": project.cursor > 0,
        "canRedo": project.cursor < len(project.edits),
        "isExport": is_export(drawing.reading.network),
    }


def _links_follow(network: Network) -> bool:
    """Return whether positions make the links, or will once there are nodes and a range."""
    if network.link_model is not None:
        return bool(network.placed.any()) or not len(network)
    return not len(network.ends) and bool(network.placed.any() or not len(network))


def _removable(network: Network) -> list[list[str]] | None:
    """Return the ends of the links that do not follow from positions, or None if that is all."""
    is_derived = network.link_values("derived") == 1
    return network.ids[network.ends[~is_derived]].tolist() if is_derived.any() else None


def _ground(network: Network) -> list[int | None]:
    if (terrain := network.surroundings.terrain) is None:
        return []
    heights = np.full(len(network), np.nan)
    heights[network.placed] = terrain.ground(network.positions[network.placed])
    return [None if np.isnan(height) else round(height) for height in heights.tolist()]


def _defaults(network: Network) -> dict[str, dict[str, str | None]]:
    one_of_each = replace(_ONE_OF_EACH_ROLE, defaults=network.defaults)
    return {
        key: dict(zip(ROLES, _spelled(one_of_each.node_values(key), key), strict=True))
        for key in _KEYS
    }


def _spelled(column: Array, key: str) -> list[str | None]:
    values: list[str | None] = [None] * len(column)
    spelled: dict[object, str] = {}
    for row in is_set(column).nonzero()[0].tolist():
        stored = column[row].tobytes() if column.dtype == LAW_DTYPE else column.item(row)
        if stored not in spelled:
            value = Law.from_record(column[row]) if column.dtype == LAW_DTYPE else stored
            text = _small_power(stored) if key == "idle_power" else NODE_KEYS[key].spell(value)
            spelled[stored] = str(text)
        values[row] = spelled[stored]
    return values


def _small_power(watts: float) -> str:
    """Return a power as a datasheet has it: 60 uW, and not 6e-05 W."""
    unit = "W" if watts >= 1 or not watts else "mW" if watts >= 1e-3 else "uW"
    return f"{watts / UNITS['power'][unit]:.12g} {unit}"


def _heights(network: Network) -> list[str | None]:
    heights = np.nan_to_num(network.positions[:, 2]).tolist()
    return [spell_quantity(height, "length") if height else None for height in heights]
