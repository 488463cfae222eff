"""The options of `read` that the form sets, on a network that has been read already."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from meshlife.analysis.read import amended
from meshlife.app.project import limits, references
from meshlife.formats.base.confinement import Confinement
from meshlife.formats.base.options import FLAGS, READ_KEYS
from meshlife.formats.scenario.flags import idle_flags
from meshlife.model.errors import InputError, check_keys, quoted
from meshlife.model.linking import ENERGY_ALONE, LOST_EDITS
from meshlife.model.network import ROLES, Network
from meshlife.model.outages import with_outages
from meshlife.model.requirement import KINDS
from meshlife.model.settings import FILE_KEYS

Options = dict[str, str | int | float | list[str] | None]

#: The files are read again for these. Only with `today` do a table's ages and charges count.
READING = (*READ_KEYS, "today")
UNKNOWN = "unknown"  # the answer "I do not know"
COLUMN = "column."  # before a key, in the option that says which column holds it
REACH = "reach"  # of a new node among recorded links. It is the app's own, and no option of `read`
NO_COLUMN = "(none)"
HEADING = "column:"  # before a heading, in the option that says which key its column holds
_NO_VALUE: tuple[object, ...] = (None, "", [], UNKNOWN)


def checked(options: Options) -> dict[str, Any]:
    """Return options as the command line would give them, with None for those that are cleared."""
    options = _with_columns_together({k: v for k, v in options.items() if k != REACH})
    check_keys(options, FLAGS, "option")
    given: dict[str, Any] = {}
    for name, value in options.items():
        if isinstance(value, list) and not FLAGS[name].repeatable:
            raise InputError(f"{quoted(name)} takes one value", "Give one.")
        stated = value if value is None or isinstance(value, list) else str(value).strip()
        is_cleared = stated in _NO_VALUE and (stated != UNKNOWN or name == "node_life")
        given[name] = None if is_cleared else stated
    return given


def is_of_a_column(name: str) -> bool:
    """Return whether an option is about a single column."""
    return name.startswith((COLUMN, HEADING))


def _with_columns_together(options: Options) -> Options:
    """Return the options with those about single columns as the one option `column`."""
    others = {name: value for name, value in options.items() if not is_of_a_column(name)}
    columns = [
        f"{name.removeprefix(COLUMN)}={'' if heading == NO_COLUMN else heading}"
        for name, heading in options.items()
        if name.startswith(COLUMN) and heading
    ]
    named = {
        name.removeprefix(COLUMN): one for name, one in options.items() if name.startswith(COLUMN)
    }
    for name, key in options.items():
        if name.startswith(HEADING) and key:
            heading = name.removeprefix(HEADING)
            if (other := named.get(str(key))) not in (None, "", NO_COLUMN, heading):
                cause = (
                    f"the columns {quoted(str(other))} and {quoted(heading)} have the same meaning"
                )
                raise InputError(cause, "Give it to only one of them.")
            named[str(key)] = heading
            columns.append(f"{key}={heading}")
    if further := others.get("column"):
        columns += further if isinstance(further, list) else [str(further)]
    return others | {"column": columns} if columns else others


def with_options(network: Network, options: Options, folder: str) -> Network:
    """Do as the flags would. An option without a value takes the present one away."""
    given = {name: value for name, value in checked(options).items() if name not in READING}
    for name in [name for name, value in given.items() if value is None]:
        network = _without(network, name)
        del given[name]
    if "sink" in given:  # without the note on the file's sinks, which a later answer would belie
        chosen = amended(network, overrides={}, sink=given.pop("sink"))
        network = replace(network, roles=chosen.roles)
    confinement = Confinement(folder, limits.check_before_linking)
    if not len(network):  # for which a flag refuses these, but nodes will come
        if "range" in given:
            network = network.with_defaults(node={"range": given.pop("range")})
        if "radio" in given:
            network = network.with_settings("radio", preset=given.pop("radio"))
        if around := {name: given.pop(name) for name in FILE_KEYS["radio"] if name in given}:
            _check_has_radio(network, around)
            network = network.with_settings(
                "radio", **confinement.with_files_found("radio", around)
            )
            _ = network.surroundings  # which refuses a bad file
    notes = tuple(note for note in network.origin.notes if note != ENERGY_ALONE)
    before = replace(network, origin=replace(network.origin, notes=notes))
    changed = amended(before, confinement, overrides={}, **given)
    if "radio" not in given and not changed.fit_makes_links:
        _check_has_radio(network, given)
    if "require" in given:
        references.check_required_nodes(changed)
    passing = {*idle_flags(changed, given, {}), LOST_EDITS}  # which a next edit may belie
    notes = tuple(note for note in changed.origin.notes if note not in passing)
    return replace(changed, origin=replace(changed.origin, notes=notes))


def _check_has_radio(network: Network, given: Mapping[str, Any]) -> None:
    """Refuse terrain or walls for which `read` would assume a radio that nobody chose."""
    for name in FILE_KEYS["radio"]:
        if name in given and network.radio is None:
            cause = f"the {name} can count only together with a radio"
            raise InputError(cause, f"Choose a radio too, or leave the {name} out.")


def _without(network: Network, name: str) -> Network:
    """Return the network as if neither a flag nor its file had given this option."""
    if name == "sink":
        return network.with_sinks([])
    if name == "require":
        no_kind: dict[str, Any] = dict.fromkeys(KINDS)
        return replace(network, requirement=replace(network.requirement, **no_kind))
    if name == "calibration":
        return _unlinked(with_outages(replace(network, calibration=None)))
    if name == "unsure":
        return network.without_settings("unsure")
    if name == "max_hops":
        return replace(network, requirement=replace(network.requirement, max_hops=None))
    if name == "range":
        return _unlinked(_without_default(network, "range", ("node", *ROLES)))
    table, _, key = str(FLAGS[name].sets).partition(".")
    if table in {"node", "link"}:
        scopes = ("node", "router", "leaf") if table == "node" else ("link",)
        network = network.without_fits(scopes) if key == "life" else network
        return _without_default(network, key, scopes)
    gone = {key, "environment"} if name == "radio" else {key}
    rest = {k: v for k, v in network.settings.get(table, {}).items() if k not in gone}
    network = network.without_settings(table)
    return _unlinked(network.with_settings(table, **rest) if rest else network)


def _without_default(network: Network, key: str, scopes: tuple[str, ...]) -> Network:
    def rest(scope: str, values: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in values.items() if k != key or scope not in scopes}

    defaults = {scope: rest(scope, values) for scope, values in network.defaults.items()}
    network = replace(network, defaults=defaults)
    if "unsure" not in network.settings:
        return network
    gone = {key, *(f"{scope}.{key}" for scope in scopes)}  # whose middle would be the new default
    unsure = {k: v for k, v in network.settings["unsure"].items() if k not in gone}
    return replace(network, settings={**network.settings, "unsure": unsure})


def _unlinked(network: Network) -> Network:
    """Take away the links that positions made, if nothing is left that would make them anew."""
    if network.linked_from is None or network.link_model is not None:
        return network
    notes = tuple(note for note in network.origin.notes if note != network.linked_from.model.note)
    network = network.without_links(network.link_values("derived") == 1)
    return replace(network, linked_from=None, origin=replace(network.origin, notes=notes))
