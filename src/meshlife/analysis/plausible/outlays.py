"""What the unsure inputs do to a budget: ranges of its means, and spares that allow for them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.plausible.members import Members, plausible
from meshlife.analysis.plausible.shares import input_shares
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.model.unsure.ensemble import Ensemble
from meshlife.model.unsure.levels import ReportedLevels
from meshlife.results.budget import Outlay, PlausibleOutlay
from meshlife.results.designs import MaintenanceFigures

MOST_RANGED_VISITS = 1100  # every member goes through them all: weekly ones for 20 years fit
_RUNS = 16, 256  # the least and the most of each member
_VISITS = 30_000  # in all the runs of a member, within those


def with_outlays(sketch: Sketch, member: Simulator, until: float, runs: int, seed: int) -> Sketch:
    """Add a member's `outlays` as figures x spans x runs, and their means.

    The spans are the total, the years and the first visit.
    """
    from meshlife.analysis.budget.calendar import Calendar
    from meshlife.analysis.simulators.maintained import MaintainedSimulator
    from meshlife.engines.maintenance.consumption import Consumption, Replacements, Span
    from meshlife.engines.sampling.sampler import blocks

    assert isinstance(member, MaintainedSimulator)
    calendar = Calendar(member.renewal_period, until)
    spans = (calendar.total, *calendar.years, Span(0, 1))
    job = Consumption(member.site, member.network.costs, spans, seed)
    pieces = blocks(0, min(runs, int(np.clip(_VISITS / job.visits, *_RUNS))), job.block_runs)
    outlays = np.concatenate([job.of_each(*piece) for piece in pieces], axis=-1)
    nodes, cells, cost = outlays.mean(axis=-1)
    if (exact := Replacements.of(member.site, job.visits)) is not None:
        nodes, sinks = exact.means(spans)
        cost = job.cost(np.array([span.visits for span in spans]), nodes, sinks, cells)
    return replace(sketch, outlays=outlays, mean_outlays=np.array([nodes, cells, cost]))


def with_ranges(
    budget: MaintenanceFigures, members: Members, ensemble: Ensemble
) -> MaintenanceFigures:
    """Return the budget with the `plausible` of its total, its years and its first visit."""
    assert budget.total is not None
    chance = budget.total.spares_chance
    total, *years, first = (
        _across(outlay, members, place, chance)
        for place, outlay in enumerate([budget.total, *budget.years, budget.schedule[0]])
    )
    return replace(
        budget,
        total=replace(budget.total, plausible=total, most_unsure=_most_unsure(members, ensemble)),
        years=tuple(
            replace(year, plausible=one) for year, one in zip(budget.years, years, strict=True)
        ),
        schedule=(replace(budget.schedule[0], plausible=first), *budget.schedule[1:]),
    )


def _most_unsure(members: Members, ensemble: Ensemble) -> str | None:
    """Return the input that moves the total most: its cost or, without prices, its parts.

    A few members cannot tell two scattering inputs apart, but levels bear on the cells alone.
    """
    nodes, cells, cost = np.transpose([one.mean_outlays[:, 0] for one in members.sketches])
    costs = ensemble.network.costs
    total, of_cells = nodes + cells, cells
    if costs.prices_visits:
        total, of_cells = cost, cells * (costs.cell or 0.0)
    if not np.ptp(total):
        return None
    shares = input_shares(ensemble, total)
    if of_cells.var() < (total - of_cells).var():
        shares[[isinstance(one, ReportedLevels) for one in ensemble.inputs]] = 0.0
    return ensemble.inputs[int(shares.argmax())].name


def _across(outlay: Outlay, members: Members, place: int, chance: float) -> PlausibleOutlay:
    """Return the ranges of the outlay of the span at `place`.

    The members share a few runs, so each figure moves by as much as those miss that of the stated
    network (a control variate). The spares are quantiles of all the members' runs together.
    """
    precise = np.array([outlay.nodes.value, outlay.cells.value, float(outlay.cost or 0)])
    means = np.array([one.mean_outlays[:, place] for one in members.sketches])
    means += precise - members.stated.mean_outlays[:, place]
    nodes, cells, cost = map(plausible, np.maximum(means, 0).T)

    enough = np.array([outlay.spare_nodes, outlay.spare_cells, outlay.cost_at_most or 0])
    runs = np.hstack([one.outlays[:, place] for one in members.sketches])
    pooled, rough = (
        np.quantile(some, chance, axis=1, method="inverted_cdf")
        for some in (runs, members.stated.outlays[:, place])
    )
    spare_nodes, spare_cells, at_most = np.maximum(pooled + enough - rough, enough).tolist()
    is_priced = outlay.cost is not None
    return PlausibleOutlay(
        nodes=nodes,
        cells=cells,
        cost=cost if is_priced else None,
        spare_nodes=int(spare_nodes),
        spare_cells=int(spare_cells),
        cost_at_most=at_most if is_priced else None,
    )
