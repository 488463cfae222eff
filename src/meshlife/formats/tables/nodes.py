"""A table with one row per node."""

from __future__ import annotations

import re

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.sheets import values
from meshlife.formats.sheets.dates import unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.headings import key_of, name_and_unit
from meshlife.formats.sheets.sheet import AS_FLOAT, NUMERIC
from meshlife.formats.tables import state_cells
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.positions import read_positions
from meshlife.formats.tables.state_columns import FOUND_HERE
from meshlife.model.arrays import TEXT, Array, Bools
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError, quoted, suggest
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.lorawan.regions import PROTOCOL
from meshlife.model.network import ROLES, ROUTER, SINK, Network
from meshlife.model.notes import Note, NoteKind, listed, noted
from meshlife.model.presets import PROTOCOLS
from meshlife.model.units import parse_number
from meshlife.model.unused import words_of

#: Bare numbers from the least to the most are taken in this unit. Others may be mW, or a setting.
_BARE_DECIBELS = {"tx_power": ("dBm", -40, 36), "antenna_gain": ("dBi", -20, 30)}
_MEASURANDS = {
    *("temperature", "pressure", "level", "flow", "vibration", "corrosion", "acoustic", "gas"),
    *("position", "valve", "discrete", "ph", "conductivity", "transmitter"),
}


def read_nodes(column_map: ColumnMap, options: ReadOptions) -> tuple[Network, Bools]:
    """Return the nodes of a table, and for which of them it states a role."""
    sheet, notes = column_map.sheet, list(column_map.notes)
    limits.check_counts(nodes=len(sheet))
    ids = _ids(column_map, notes)
    rounded = [text for text in ids[:5000].tolist() if re.fullmatch(r"\d[.,]\d+E\+\d+", text)]
    said = "A spreadsheet seems to have turned {id} into {a number|numbers}: {}."
    notes += noted("warning", len(rounded), said, listed(rounded, 3, quote=True))
    names = sheet.texts(column_map.columns["name"]) if "name" in column_map.columns else None
    roles = _roles(column_map, notes)
    positions, geographic = read_positions(column_map, notes)
    keyed = key_columns(column_map, notes)
    keyed |= state_cells.labels(column_map, notes)
    keyed |= state_cells.state(column_map, options.today, notes)
    if "protocol" in keyed and (doubts := _lorawan_doubts(column_map, keyed["protocol"], roles)):
        notes += doubts
        del keyed["protocol"]
    if "last_seen" in column_map.columns:
        keyed |= _last_seen(column_map, options, notes)
    try:
        network = Network.build(
            ids,
            names=None if names is None else np.where(names == "", ids, names),
            roles=np.where(roles < 0, ROUTER, roles),
            positions=positions,
            geographic=geographic,
            nodes=keyed,
        )
    except InputError:
        _refuse_repeats(column_map, ids)
        raise
    return network.with_notes(*notes), roles >= 0


def id_cells(column_map: ColumnMap, key: str) -> Array:
    """Return a column of ids. They stay text, unless a program wrote them all like 7.0."""
    sheet, column = column_map.sheet, column_map.columns[key]
    ids = sheet.texts(column)
    if (empty := ids == "").any():
        what = "id" if column_map.part == "node" else key
        raise sheet.error(
            int(empty.argmax()), column, f"the row has no {what}", "Fill it in, or delete the row."
        )
    cells = sheet.columns[column]  # with the apostrophes that keep a text as it is
    if AS_FLOAT.fullmatch(cells[0]) and all(map(AS_FLOAT.fullmatch, cells.tolist())):
        numbers = ids.astype(float)
        if ((numbers % 1 == 0) & (numbers < 2**53)).all():
            return numbers.astype(np.int64).astype(TEXT)
    return ids


def key_columns(column_map: ColumnMap, notes: list[Note]) -> dict[str, Array]:
    """Return the stored values of every column that is a node or link key."""
    sheet, keys = column_map.sheet, NODE_KEYS if column_map.part == "node" else LINK_KEYS
    found = {}
    for name, column in column_map.columns.items():
        is_read_apart = name in {"last_seen", *FOUND_HERE}
        if name not in keys or is_read_apart or not (sheet.columns[column] != "").any():
            continue
        try:
            found[name] = values.key_values(sheet, column, keys[name], _unit(column_map, name))
        except InputError as error:
            is_other = keys[name].optional or _means_something_else(name, error)
            if is_other and name not in column_map.chosen:
                said = f"The column {sheet.label(column)} was not used: {error.cause}."
                if keys[name].optional and "out of range" in error.cause:
                    said += f" {error.remedy}"
                notes.append(Note("warning", said, 1))
                continue
            if "no unit" in error.cause:
                error.remedy += " It may stand in the heading, in brackets."
            if keys[name].dimension != "probability":
                error.remedy += f" To ignore the column, give --column {name}=."
            raise
        unset = np.strings.lower(sheet.columns[column][~is_set(found[name])])
        vague = ((unset != "") & (unset != "battery")).sum()
        said = "The column {} has {cell} such as 'n/a', taken as empty."
        notes += noted("warning", vague, said, sheet.label(column))
    return found


def _unit(column_map: ColumnMap, name: str) -> str:
    """Return a column's unit. A workbook holds 0.87 in a cell that shows 87%."""
    unit, sheet = column_map.unit(name), column_map.sheet
    if name in _BARE_DECIBELS and not unit:
        return _decibel_unit(column_map, name)
    cells = sheet.sample(column_map.columns[name]) if unit == "%" and sheet.name else []
    return "" if cells and all(re.fullmatch(r"0([.,]\d+)?|1", text) for text in cells) else unit


def _decibel_unit(column_map: ColumnMap, name: str) -> str:
    """Return the unit of a power or gain whose heading has none, if its bare numbers suit it."""
    unit, least, most = _BARE_DECIBELS[name]
    numbers, _ = column_map.sheet.parsed(
        column_map.columns[name],
        lambda text: parse_number(text) if NUMERIC.fullmatch(text) else None,
    )
    return unit if all(n is None or least <= n <= most for n in numbers) else ""


def _means_something_else(name: str, error: InputError) -> bool:
    """Return whether a column that failed is an inventory's, which may say "NB-IoT".

    A near miss is a typing error, unless it is of a device's name: "Matter/Thread" is none.
    """
    if name in _BARE_DECIBELS:  # as a radio's own steps of power, or "high"
        return True
    typed = (f"Did you mean {quoted(key)}" for key, kind in PROTOCOLS.items() if kind.radio_alone)
    return name == "sf" or (name == "protocol" and not any(hint in error.remedy for hint in typed))


def _lorawan_doubts(column_map: ColumnMap, protocols: Array, roles: Array) -> list[Note]:
    """Warn if a column says LoRaWAN, as an inventory may, of what is no LoRaWAN network."""
    named = set(protocols.tolist()) - {None}
    if PROTOCOL not in named or "protocol" in column_map.chosen:
        return []
    if len(named) > 1:
        why = "it mixes LoRaWAN with other protocols"
    elif not (roles == SINK).any():
        why = "it says LoRaWAN, but no row is a gateway. Give --sink and --protocol lorawan"
    else:
        return []
    label = column_map.sheet.label(column_map.columns["protocol"])
    return [Note("warning", f"The column {label} was not used: {why}.", 1)]


def _ids(column_map: ColumnMap, notes: list[Note]) -> Array:
    for key in ("id", "name"):
        if key in column_map.columns:
            cells = column_map.sheet.columns[column_map.columns[key]]
            if key == "id" or len({*cells.tolist(), ""}) > cells.size:
                return id_cells(column_map, key)
    said = "No column has ids, so the nodes are numbered from 1 (--column id=HEADING)."
    notes.append(Note("assumption", said, len(column_map.sheet)))
    return np.arange(1, len(column_map.sheet) + 1).astype(TEXT)


def _refuse_repeats(column_map: ColumnMap, ids: Array) -> None:
    texts, which = distinct(ids)
    if len(texts) < ids.size:
        row = int(np.argmax(which != np.arange(ids.size)))
        raise column_map.sheet.error(
            row,
            column_map.columns.get("id"),
            f"the id {quoted(ids[row])} is already used on line "
            f"{column_map.sheet.lines[which[row]]}",
            "Give each node its own id, or name another column with --column id=HEADING.",
        ) from None


def _roles(column_map: ColumnMap, notes: list[Note]) -> Array:
    """Return each node's role, or -1 where the table gives none."""
    sheet, roles = column_map.sheet, np.full(len(column_map.sheet), -1, np.int8)
    if (column := column_map.columns.get("role")) is not None:
        heading = key_of(sheet.header[column], "node") if sheet.header else None
        strict = heading is None or heading[1] <= 2  # under "type" may stand "temperature" too
        words, which = sheet.parsed(column, _role_word if strict else str, verbatim=True)
        codes = [None if word is None else values.role_code(word) for word in words]
        roles[:] = np.array([-1 if code is None else code for code in codes])[which]
        if not any(values.is_meshtastic_role(word) for word in words if word):
            vague = np.array([values.is_vague(word or "") for word in words])[which]
            notes += values.vague_role_notes(vague.sum())
        notes += values.partial_sink_notes(filter(None, words))
        other = [word for word, code in zip(words, codes, strict=True) if word and code is None]
        said = "Nodes of {type} under {} are taken to relay: {}. If they do not, write 'leaf'."
        names = listed(other, 3, quote=True)
        kind: NoteKind = "assumption" if _are_instruments(column_map, other) else "warning"
        notes += noted(kind, len(other), said, sheet.label(column), names)
        blank = np.array([word is None for word in words])[which].sum()
        notes += noted("assumption", blank, "{node} without a role may forward.")
    if (column := column_map.columns.get("sink")) is not None:
        roles[values.key_values(sheet, column, NODE_KEYS["senses"], "") == 1] = SINK
    return roles


def _are_instruments(column_map: ColumnMap, types: list[str]) -> bool:
    """Return whether these are what a plant's tagged instruments measure. Those all relay."""
    header, ids = column_map.sheet.header, column_map.columns.get("id")
    has_tags = header is not None and ids is not None and "tag" in name_and_unit(header[ids])[0]
    return has_tags and all(not _MEASURANDS.isdisjoint(words_of(text)) for text in types)


def _role_word(text: str) -> str:
    if values.role_code(text) is None and not values.may_be_sink(text):
        remedy = f"{suggest(text, ROLES)} To ignore the column, give --column role=."
        raise InputError(f"unknown role {quoted(text)}", remedy)
    return text


def _last_seen(column_map: ColumnMap, options: ReadOptions, notes: list[Note]) -> dict[str, Array]:
    try:
        return {"last_seen": unix_times(column_map.sheet, column_map.columns["last_seen"])}
    except InputError as error:
        if options.seen_within is not None:
            raise
        said = f"Times were left unread ({error.place}): {error.cause}. {error.remedy}"
        notes.append(Note("warning", said))
        return {}
