"""Merge observed or measured rows, each about one direction, into one link per pair of nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshlife.formats.base.options import DEFAULT_MIN_PDR, FLAGS
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import check_keys
from meshlife.model.network import LEAF, Network, pair_codes, with_link_rows
from meshlife.model.notes import Note, noted
from meshlife.model.scan import Scale, Scan

_ROUNDING = 1e-12  # a mean that equals the threshold passes, however its sum rounds
_TOO_SMALL = 0.011  # ratios that all lie below this were probably divided by 100 twice


@dataclass(frozen=True)
class _Pairs:
    """The distinct pairs among the rows. Figures per direction are n x 2: low to high, and back."""

    ends: Ints
    slots: Ints  # for each row: twice its pair, plus 1 if it runs from the high end to the low
    rows: Bools  # which of the given rows were kept

    @classmethod
    def among(cls, ends: Ints) -> _Pairs:
        rows = ends[:, 0] != ends[:, 1]
        ends = ends[rows]
        codes, which = np.unique(pair_codes(ends), return_inverse=True)
        distinct = np.column_stack([codes >> 32, codes & 0xFFFFFFFF]).astype(np.int32)
        return cls(distinct, 2 * which + (ends[:, 0] > ends[:, 1]), rows)

    def mean(self, values: ArrayLike) -> Floats:
        """Return the mean of each direction, or NaN where it has no value."""
        column = np.broadcast_to(np.asarray(values, float), self.rows.shape)[self.rows]
        given, size = ~np.isnan(column), self.ends.size
        totals = np.bincount(self.slots[given], column[given], size)
        counts = np.bincount(self.slots[given], minlength=size)
        return np.divide(totals, counts, out=np.full(size, np.nan), where=counts > 0).reshape(-1, 2)


def merge(
    network: Network,
    ends: ArrayLike,
    *,
    pdr: ArrayLike | None = None,
    lqi: ArrayLike | None = None,
    up: ArrayLike | None = None,
    rule: str | None = None,
    min_pdr: float | None = None,
    sweep: bool = False,
) -> Network:
    """Return `network` with the links that the rows show, and with notes on what was left out.

    Each row of `ends` holds the row numbers of a sender and of a node that heard it. `pdr`, `lqi`
    and `up` have a value or NaN for each row, and are averaged over the rows of a direction.

    A direction is good if it has a row, unless its mean `pdr` is below `min_pdr`. One without a row
    is taken to work, unless the rows are a full `sweep`, where it counts as 0. A pair with a good
    direction is linked, one way if the other is too weak. `rule` overrides this: with "either" one
    good direction makes a two-way link, "both" needs two, and "directed" uses only the good ones.

    Every node becomes `unknown` if it has no link, but for those whose rows were all turned down.
    """
    if rule is not None:
        check_keys([rule], FLAGS["links"].choices, "rule for links")
    threshold = DEFAULT_MIN_PDR if min_pdr is None else min_pdr
    pairs = _Pairs.among(np.asarray(ends, np.int32).reshape(-1, 2))
    recorded = ~np.isnan(pairs.mean(1.0))
    ratio = pairs.mean(np.nan if pdr is None else pdr)
    if sweep:
        ratio[~recorded] = 0.0
    weak = (ratio < threshold - _ROUNDING) | (ratio == 0)
    good = recorded & ~weak
    kept = good.all(axis=1) if rule == "both" else good.any(axis=1)
    one_way = kept & {None: weak, "directed": ~good}.get(rule, np.zeros_like(good)).any(axis=1)
    turned = ~good[:, :1]  # a link starts at the sender of a good direction

    values: dict[str, Floats | Bools] = {"one_way": one_way} if one_way.any() else {}
    if pdr is not None:
        values["pdr"], values["pdr_back"] = np.where(turned, ratio[:, ::-1], ratio).T
    if lqi is not None:
        values["lqi"] = _weaker(pairs.mean(lqi))
    if up is not None:
        shares = np.where(good, pairs.mean(up), np.nan).T
        values["up"] = np.fmax(*shares) if rule == "either" else np.fmin(*shares)
    linked = with_link_rows(
        network,
        np.where(turned, pairs.ends[:, ::-1], pairs.ends)[kept],
        {key: column[kept] for key, column in values.items()},
    )

    notes = noted("detail", (~pairs.rows).sum(), "Left out {row} from a node to itself.")
    if pdr is not None:
        notes += _ratio_notes(ratio, weak, good, threshold)
    notes += _direction_notes(rule, kept, one_way, good, weak)
    if rule == "both":
        notes += _leaf_notes(network, pairs.ends[good.sum(axis=1) == 1])
    return _mark_unknown(linked, pairs.ends).with_notes(*notes)


def with_scan(
    network: Network, ends: ArrayLike, scale: Scale, quality: ArrayLike, **facts: Any
) -> Network:
    """Return `network` with the rows that `merge` took, and other `facts`, kept as its `Scan`."""
    heard = np.asarray(ends, np.int32).reshape(-1, 2)
    levels = np.broadcast_to(np.asarray(quality, float), len(heard))
    scan = Scan(ids=network.ids, heard=heard, scale=scale, quality=levels, **facts)
    return replace(network, origin=replace(network.origin, scan=scan))


def weak_link_notes(pdr: Floats) -> list[Note]:
    """Return a note on the poor links of a file that declares its links, and so keeps them."""
    return noted(
        "assumption",
        (pdr < DEFAULT_MIN_PDR).sum(),
        "{link} with a delivery ratio under {} {is|are} kept (--min-pdr).",
        DEFAULT_MIN_PDR,
    )


def _weaker(lqi: Floats) -> Floats:
    """Return the lower LQI of the two directions. A 0 often means unmeasured, so it comes last."""
    measured = np.fmin.reduce(np.where(lqi > 0, lqi, np.nan), axis=1)
    return np.fmax(measured, np.fmin.reduce(lqi, axis=1))


def _mark_unknown(network: Network, measured: Ints) -> Network:
    turned_down = np.zeros(len(network), bool)
    turned_down[measured.ravel()] = True
    turned_down[network.ends.ravel()] = False
    rows = ~network.nodes.given("unknown")
    return replace(network, nodes=network.nodes.put({"unknown": ~turned_down[rows]}, rows))


def _ratio_notes(ratio: Floats, weak: Bools, good: Bools, threshold: float) -> list[Note]:
    best = float(np.fmax.reduce(ratio, axis=None, initial=0.0))
    too_weak = int((weak.any(axis=1) & ~good.any(axis=1)).sum())
    least = f"of {threshold:g} or more" if threshold else "above 0"
    rule = f"A link needs a mean delivery ratio {least} (--min-pdr)"
    notes = noted("assumption", too_weak, rule + ", which leaves out {measured pair}.")
    if 0 < best <= _TOO_SMALL:
        text = (
            f"No delivery ratio is above {best:.3g}, so they may be a hundred times too small. "
            "Correct them, or give --min-pdr 0.005 to see the links."
        )
        notes.append(Note("warning", text, len(ratio)))
    return notes or ([Note("assumption", f"{rule}.")] if threshold else [])


def _direction_notes(
    rule: str | None, kept: Bools, one_way: Bools, good: Bools, weak: Bools
) -> list[Note]:
    half = good.sum(axis=1) == 1
    if rule is not None:
        effect = {"either": "two-way", "both": "left out", "directed": "one-way"}
        text = "{pair} with only one good direction {is|are} {} (--links {})."
        return noted("assumption", half.sum(), text, effect[rule], rule)
    return [
        *noted(
            "assumption",
            int((kept & half & ~weak.any(axis=1)).sum()),
            "{link} recorded in one direction only {is|are} taken to work both ways (--links).",
        ),
        *noted(
            "assumption",
            int(one_way.sum()),
            "{link} {is|are} one-way, as the other direction is too weak or absent (--links).",
        ),
    ]


def _leaf_notes(network: Network, half_known: Ints) -> list[Note]:
    leaves = np.unique(half_known[network.roles[half_known] == LEAF]).size
    return noted(
        "warning",
        leaves,
        "--links both removes links of {end device}, since a map records those in one direction "
        "only. Leave the flag out to keep them.",
    )
