"""Put together the networks of several files."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.tables.links import match_rows
from meshlife.model.arrays import Bools, Ints, frozen
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError
from meshlife.model.network import ROUTER, Network, pair_codes
from meshlife.model.notes import listed, noted
from meshlife.model.selection import turned


def join(base: Network | None, more: Network, has_role: Bools | None = None) -> Network:
    """Return `base` with the nodes and links of `more`, whose values replace those of `base`.

    Nodes match by id, or by a name that only one node of `base` has. A link that both have
    counts once.
    """
    if base is None:
        return more
    if base.placed.any() and more.placed.any() and base.geographic != more.geographic:
        raise InputError(
            "one file gives positions in degrees, and another in metres", "Use one kind in all."
        )
    geographic = more.geographic if more.placed.any() else base.geographic
    rows = match_rows(base, more.ids.tolist())
    renamed = more.names != more.ids
    new = more.ids[rows < 0].tolist()
    said = "{node} of a later table {is|are} not in the first, and {was|were} added: {}."
    notes = noted(
        "detail" if _are_two_halves(base, more) else "warning",
        len(new),
        said,
        listed(new, 3, quote=True),
    )
    rows[rows < 0] = len(base) + np.arange(len(new))
    base = base.add_nodes(new) if new else base
    names, roles, positions = base.names.copy(), base.roles.copy(), base.positions.copy()
    has_role = more.roles != ROUTER if has_role is None else has_role
    names[rows[renamed]] = more.names[renamed]
    roles[rows[has_role]] = more.roles[has_role]
    positions[rows[more.placed]] = more.positions[more.placed]
    arrays = dict(base.nodes.arrays)
    for name, given in more.nodes.arrays.items():
        column = base.nodes.own(name)
        column[rows[is_set(given)]] = given[is_set(given)]
        arrays[name] = frozen(column)
    joined = replace(
        base,
        names=frozen(names),
        roles=frozen(roles),
        positions=frozen(positions),
        geographic=geographic,
        ends=frozen(np.concatenate([base.ends, rows[more.ends].astype(np.int32)])),
        nodes=replace(base.nodes, arrays=arrays),
        links=base.links.extend(more.links),
        defaults={**base.defaults, **more.defaults},
        settings={**base.settings, **more.settings},
        origin=replace(base.origin, measured_up=base.origin.measured_up or more.origin.measured_up),
        requirement=more.requirement.over(base.requirement),
        requirements={**base.requirements, **more.requirements},
    ).with_notes(*more.origin.notes, *notes)
    return each_link_once(joined, len(base.ends))


def _are_two_halves(base: Network, more: Network) -> bool:
    """Return whether these are a mesh's lists of nodes and of links, which seldom match in full."""
    is_export = base.origin.scan is not None and more.origin.scan is not None
    return is_export and not (len(base.ends) and len(more.ends))


def each_link_once(network: Network, earlier: int) -> Network:
    """Drop those of the first `earlier` links that the later ones, from another file, show again.

    The later link stands, and takes the values that it lacks from the earlier. Parallel links are
    matched one by one, so a pair keeps as many as the file with the most gives it.
    """
    if not 0 < earlier < len(network.ends):
        return network
    replayed = network.links.given("up_states")
    if replayed[:earlier].any() and replayed[earlier:].any():
        raise InputError(
            "the states of two files cannot be replayed together",
            "Put the rows of both traces into one file.",
        )
    one_way = network.link_values("one_way") == 1
    pairs = np.unique(pair_codes(network.ends), return_inverse=True)[1]
    backwards = network.ends[:, 0] > network.ends[:, 1]
    kinds = 3 * pairs + np.where(one_way, np.where(backwards, 2, 1), 0)
    ranks = np.concatenate([_ranks(kinds[:earlier]), _ranks(kinds[earlier:])])
    codes = kinds * len(kinds) + ranks
    _, old, new = np.intersect1d(codes[:earlier], codes[earlier:], return_indices=True)
    new += earlier
    # Where one file has a two-way link and the other a one-way link, the later is believed.
    sorts = 2 * pairs + one_way
    outdated = np.isin(pairs[:earlier], pairs[earlier:]) & ~np.isin(
        sorts[:earlier], sorts[earlier:]
    )
    dropped = np.union1d(old, np.flatnonzero(outdated))
    network = turned(network, old[backwards[old] != backwards[new]])
    links, arrays = network.links, {}
    differs = np.zeros(old.size, bool)
    for name in ("up", "life"):  # no scan states these, so two links may be meant
        column, is_stated = links.own(name), links.given(name)
        differs |= is_stated[old] & is_stated[new] & (column[old] != column[new])
    for name in links.arrays:
        column, lacks = links.own(name), ~links.given(name)[new]
        if name == "pdr_back":  # unset, it means "as pdr"
            lacks &= ~links.given("pdr")[new]
        column[new[lacks]] = column[old[lacks]]
        arrays[name] = frozen(column)
    said = "{link} {is|are} in more than one file, and {counts|count} once, as the later has it."
    network = replace(network, links=replace(links, arrays=arrays)).without_links(dropped)
    doubt = (
        "{link} with another 'up' or 'life' in a later file {counts|count} once, with the later. "
        "For parallel links, such as a cable and a radio, list both in one file."
    )
    return network.with_notes(
        *noted("assumption", dropped.size, said), *noted("warning", differs.sum(), doubt)
    )


def _ranks(values: Ints) -> Ints:
    """Return how many equal values come before each."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks
