"""Calibration of links: a path loss, a map of what it misses, and the measured pairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.calibrate import link_offset, link_report
from meshlife.analysis.calibrate.lesson import Lesson, Request
from meshlife.analysis.calibrate.link_margins import Scale, margins_of
from meshlife.analysis.calibrate.link_scores import Forecast, Judge
from meshlife.analysis.calibrate.link_survey import Survey, survey_of
from meshlife.engines.fitting.path_loss import Margins, fit_path_loss, spread_of
from meshlife.engines.fitting.place_map import (
    Choice,
    Grid,
    HeldOut,
    Places,
    blocks_by_place,
    map_sizes,
    spread_places,
)
from meshlife.model import place_weights
from meshlife.model.arrays import Floats, Ints
from meshlife.model.calibrated_links import DRIFT_DB, survey_radio
from meshlife.model.calibration.links import (
    Area,
    LinkFit,
    MeasuredPairs,
    PathLoss,
    PlaceMap,
    Position,
)
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.results.calibration import Learnt

FEWEST_PAIRS = 10
_FEWEST_HEARD = 3
_FEWEST_FOR_A_MAP = 100
_FOLDS = 5
_MOST_VALIDATED = 20_000  # pairs; of more, a random sample chooses the map and is scored
_UNSEEN_EDGE_DB = 4.0  # the standard error of a level of failure that was not measured
_RATIO_DIGITS = 4


def learn(request: Request) -> Lesson[LinkFit]:
    """Return the fit to these measurements, and its error on data that was held out."""
    network, notes = request.network, list[Note]()
    survey = survey_of(request, notes)
    data, scale = margins_of(survey, network.radio)
    placed = np.flatnonzero(~np.isnan(data.lengths))
    _check(survey, placed)
    if network.surroundings and placed.size:
        data = link_offset.with_obstacles(data, survey, network)
    path = fit_path_loss(data.take(placed)) if placed.size else None
    fit = _with_pairs(request, survey, data, scale, path)
    if fit.measured is not None:
        said = f"A measured link is taken to stray by {DRIFT_DB:g} dB from its measurement."
        notes.append(Note("assumption", said))
    if path is None:
        return _without_positions(fit, survey, network, notes)
    notes += _survey_notes(survey, network, data, scale, path)
    rng = np.random.default_rng(request.seed)
    rows = np.sort(rng.permutation(placed)[:_MOST_VALIDATED])
    data, sample = data.take(placed), data.take(rows)
    used = np.unique(data.pairs)
    places = spread_places(survey.points, used)
    may_map = survey.has_places and len(data) >= _FEWEST_FOR_A_MAP
    sizes = map_sizes(places, used.size) if may_map else []
    choice, forecasts = _validated(survey, network, sample, sizes, rng)
    if survey.has_places:
        fit = replace(fit, area=_area(survey, places, used))
    if choice.grid is not None:
        grid = Grid.of(survey.points, places, sizes[choice.grid])
        gains = grid.gains(data, path).tolist()
        triangle = tuple(tuple(row[: at + 1]) for at, row in enumerate(gains))
        fit = replace(fit, map=PlaceMap(grid.width, choice.share, triangle))
    notes.append(_map_note(fit))

    judge = Judge.of(network, survey, sample, rows, scale, fit.min_pdr)
    if network.surroundings:
        told = link_offset.summary(network, survey, path, data, scale)
        rivals = link_offset.rival_notes(network, survey, judge, forecasts[0])
    else:
        share = float(judge.works.mean())
        told, rivals = link_report.summary(fit, survey, data, scale, share), []
    learnt = Learnt(
        kind="links",
        basis=_basis(survey, network),
        finding=told.finding,
        parameters=tuple(told.parameters),
        scores=tuple(score for forecast in forecasts for score in judge.scores(forecast)),
    )
    notes = [*rivals, *told.notes, *judge.notes, *notes]
    return Lesson(fit, learnt, notes, list(judge.charts(forecasts[0], survey.unit)))


def _check(survey: Survey, placed: Ints) -> None:
    """Refuse measurements that can teach nothing."""
    heard = survey.weaker != 0
    if not heard.any():
        raise InputError(
            "no pair was heard in every direction that was tried",
            "Check the column of delivery ratios, and --absent.",
        )
    if np.fmax.reduce(survey.pdr, axis=None, initial=0) <= 0.011 and (survey.pdr > 0).any():
        raise InputError("no delivery ratio is above 0.01", "Give ratios from 0 to 1, or with %.")
    if not placed.size:
        return
    if placed.size < FEWEST_PAIRS or heard[placed].sum() < _FEWEST_HEARD:
        raise InputError(
            f"{counted(placed.size, 'link')} of known length, {heard[placed].sum():,} of them "
            "heard, cannot show how links weaken with distance",
            f"Measure {FEWEST_PAIRS} or more different links, short and long. More rows of the "
            "same links do not help.",
        )
    values = (column[~np.isnan(column)] for column in (survey.weaker, survey.level))
    if all(np.unique(column).size <= 1 for column in values):
        raise InputError(
            f"all {len(survey.pairs):,} measured links are alike",
            "Check the columns. Add levels, or links that fail; if those have no row, give "
            "--absent unheard.",
        )


def _with_pairs(
    request: Request, survey: Survey, data: Margins, scale: Scale, path: PathLoss | None
) -> LinkFit:
    """Return the fit of the path loss, and the measured pairs."""
    network, margins = request.network, data.value
    if path is not None:
        margins = np.where(data.side > 0, np.fmax(margins, data.mean(path)), margins)
        if not scale.is_seen:
            covariance = np.array(path.spread) @ np.array(path.spread).T
            path = replace(path, spread=spread_of(covariance + np.diag([_UNSEEN_EDGE_DB**2, 0, 0])))
    measured = _measured(network, survey, data, margins, scale)
    return LinkFit(
        min_pdr=request.options.threshold,
        geographic=survey.geographic,
        curve=scale.curve,
        radio=survey_radio(network.radio),
        path_loss=path,
        longest_m=round(float(np.nanmax(data.lengths)), 2) if path else None,
        measured=measured,
        on_top_of=link_offset.on_top_of(network, measured) if data.obstacles else None,
    )


def _measured(
    network: Network, survey: Survey, data: Margins, margins: Floats, scale: Scale
) -> MeasuredPairs | None:
    """Return the pairs of nodes. A direction without a ratio has the other's, or its level's."""
    rows = np.flatnonzero(survey.pairs[:, 1] < len(network))
    nodes, pairs = np.unique(survey.pairs[rows], return_inverse=True)
    by_level = scale.curve.pdr(margins - np.where(data.side < 0, 2 * DRIFT_DB, 0))
    pdr = np.where(np.isnan(survey.pdr), survey.pdr[:, ::-1], survey.pdr)
    pdr = np.where(np.isnan(pdr), by_level[:, None], pdr)[rows].round(_RATIO_DIGITS)
    complete = rows.size == nodes.size * (nodes.size - 1) // 2
    kept = pdr.any(axis=1) | (not complete)
    if not kept.any():
        return None
    first, second = pairs.reshape(-1, 2)[kept].T.tolist()
    placed = nodes[network.placed[nodes]]
    return MeasuredPairs(
        nodes=tuple(network.ids[nodes].tolist()),
        positions=dict(
            zip(network.ids[placed].tolist(), _positions(network.positions[placed]), strict=True)
        ),
        complete=complete,
        first=tuple(first),
        second=tuple(second),
        pdr=tuple(pdr[kept, 0].tolist()),
        pdr_back=tuple(pdr[kept, 1].tolist()),
        margin_dB=tuple(margins[rows][kept].round(1).tolist()),
    )


def _validated(
    survey: Survey, network: Network, data: Margins, sizes: list[int], rng: np.random.Generator
) -> tuple[Choice, list[Forecast]]:
    """Choose the map on held-out nodes or walks, and then try it on held-out parts of the site."""
    units, which = np.unique(data.units, return_inverse=True)
    fold_of = np.where(units < 0, -1, rng.permutation(units.size) % _FOLDS)
    folds = fold_of[which].reshape(-1, 2)
    choice, mean, sigma = HeldOut.of(data, folds, survey.points, sizes).choose()
    others = "other walks" if survey.walks >= _FOLDS else "other places"
    name = "other nodes" if (data.pairs[:, 1] < len(network)).any() else others
    forecasts = [Forecast(name, folds, mean, sigma)]
    if survey.has_places:
        used = np.unique(data.pairs)
        blocks = np.full(len(survey.points), -1)
        blocks[used] = blocks_by_place(survey.points[used])
        folds = np.where(data.units < 0, -1, blocks[data.pairs])
        chosen = [] if choice.grid is None else [sizes[choice.grid]]
        found = HeldOut.of(data, folds, survey.points, chosen).forecast(
            Choice(0 if chosen else None, choice.share)
        )
        forecasts.append(Forecast("another quarter of the site", folds, *found))
    return choice, forecasts


def _area(survey: Survey, places: Places, used: Ints) -> Area:
    """Return the places, with a radius that covers all measured points and the gaps between."""
    points = survey.points[places.rows]
    covering = place_weights.distances(survey.points[used], points).min(axis=1).max()
    between = np.sort(place_weights.distances(points, points), axis=1)
    spacing = np.median(between[:, min(1, len(points) - 1)])
    radius = max(1.5 * covering, spacing, 0.1 * between.max(), 1.0)
    return Area(_positions(survey.positions[places.rows]), float(f"{radius:.3g}"))


def _positions(array: Floats) -> tuple[Position, ...]:
    return tuple((x, y, z) for x, y, z in array.round(7).tolist())


def _basis(survey: Survey, network: Network) -> str:
    of_nodes = survey.pairs[survey.pairs[:, 1] < len(network)]
    parts = []
    if len(of_nodes):
        nodes = counted(np.unique(of_nodes).size, "node")
        parts.append(f"{counted(len(of_nodes), 'pair')} among {nodes}")
    if spots := len(survey.pairs) - len(of_nodes):
        walks = f" on {counted(survey.walks, 'walk')}" if survey.walks else ""
        parts.append(counted(spots, "spot") + walks)
    return " and ".join(parts)


def _map_note(fit: LinkFit) -> Note:
    if fit.map is None or fit.path_loss is None:
        alone = (
            "One offset serves all places"
            if fit.on_top_of
            else "Distance alone gives the fitted links"
        )
        return Note("assumption", f"{alone}: no map clearly helped.")
    left = fit.map.shadowing_share * fit.path_loss.shadowing_dB
    said = (
        f"A map between {len(fit.map.gain_dB)} places corrects the path loss, and leaves a "
        f"shadowing of {left:.2g} dB on data that it did not see."
    )
    return Note("assumption", said)


def _survey_notes(
    survey: Survey, network: Network, data: Margins, scale: Scale, path: PathLoss
) -> list[Note]:
    nodes = np.unique(survey.pairs[survey.pairs[:, 1] < len(network)])
    unplaced = network.names[nodes[~network.placed[nodes]]].tolist()
    said = "{measured node} without a position {is|are} left out of the path loss: {}."
    notes = noted("warning", len(unplaced), said, listed(unplaced, 3, quote=True))
    near_the_edge = (data.mean(path) < path.shadowing_dB).mean() > 0.05
    has_edge = scale.is_seen or scale.is_rated
    may_lack_losses = near_the_edge if has_edge else survey.only_heard
    if may_lack_losses and not (survey.weaker == 0).any():
        weak = "weak" if data.obstacles else "long"
        said = (
            f"Only links that were heard are listed, so {weak} links come out too good. Add the "
            "others: rows without a level in a walk, or --absent unheard for pairs."
        )
        notes.append(Note("warning", said))
    return notes


def _without_positions(
    fit: LinkFit, survey: Survey, network: Network, notes: list[Note]
) -> Lesson[LinkFit]:
    assert fit.measured is not None
    working = int((fit.measured.values[:, :2].min(axis=1) >= fit.min_pdr).sum())
    finding = f"Of {counted(len(survey.pairs), 'measured pair')}, {working:,} link."
    said = (
        "Only the measured pairs are kept, as their nodes have no positions. Add x and y to "
        "forecast other pairs and new sites."
    )
    basis = _basis(survey, network)
    learnt = Learnt(kind="links", basis=basis, finding=finding, parameters=(), scores=())
    return Lesson(fit, learnt, [Note("warning", said), *notes])
