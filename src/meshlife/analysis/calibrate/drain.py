"""Calibration of drain: from readings to a fit, and its error on later days and on other nodes."""

from __future__ import annotations

import math

import numpy as np

from meshlife.analysis.calibrate import drain_checks, drain_findings
from meshlife.analysis.calibrate.drain_currents import Log
from meshlife.analysis.calibrate.drain_findings import Drift, Trial
from meshlife.analysis.calibrate.drain_site import Group, Site
from meshlife.analysis.calibrate.lesson import Lesson, Request
from meshlife.engines.fitting.current_terms import TermsFit, fit_terms
from meshlife.engines.fitting.shrinkage import passing_share
from meshlife.formats.measurements import drain
from meshlife.model.arrays import Floats
from meshlife.model.calibration.drain import Costs, DrainFit, MeasuredNode, Terms, Triple
from meshlife.results.calibration import Learnt

_FOLDS = 10
_EARLY_SHARE = 1 / 3  # of the times: the rest is forecast from them
_USUAL_DRIFT = Drift(own=0.15, shared=0.05, nodes=0)  # a guess, for readings of one period


def learn(request: Request) -> Lesson[DrainFit]:
    """Return the fit to these measurements, and its error on data that was held out."""
    sheets = [table.sheet for table in request.tables if table.sheet is not None]
    tables = [drain.read(sheet, request.options.column) for sheet in sheets]
    site = Site.of(request.network, request.seed)
    log = Log.of(site.network, tables, site.cells, skip_unknown=request.skip_unknown)
    current, dropped = log.currents()
    drain_checks.check_enough(site, log, current)
    groups = [group for group in site.groups() if not np.isnan(current[group.members]).all()]
    unit_notes = drain_checks.check_size(site, groups, current)
    fits = {group: _fit(site, group, current) for group in groups}
    lasting = _lasting_currents(log, groups)
    later = _on_later_days(log, groups)
    drift = _drift(later) if later else _USUAL_DRIFT
    trials = [
        trial for trial in (later, _on_other_nodes(site, groups, current, request.seed)) if trial
    ]
    fit = DrainFit(
        drift=_rounded(drift.own),
        shared_drift=_rounded(drift.shared),
        terms={group.name: _terms(group, found) for group, found in fits.items()},
        nodes=_measured_nodes(site, fits, lasting),
    )
    learnt = Learnt(
        kind="drain",
        basis=drain_findings.basis(log, current),
        finding=drain_findings.finding(site, groups, current),
        parameters=drain_findings.parameters(fits, drift),
        scores=tuple(drain_findings.score(site, trial) for trial in trials),
    )
    notes = [
        *unit_notes,
        *drain_findings.used_cell_notes(site, log),
        *drain_checks.load_notes(site, groups, current, tables),
        *drain_findings.loose_terms_notes(fits),
        *drain_checks.coverage_notes(site, groups, log, current, dropped),
        *drain_findings.shrinkage_notes(current, lasting),
        *log.notes,
        *(note for table in tables for note in table.notes),
    ]
    return Lesson(fit, learnt, notes, [drain_findings.chart(site, trial) for trial in trials])


def _fit(site: Site, group: Group, current: Floats) -> TermsFit:
    """Without loads, or costs to start from, the fit is one current for the whole group."""
    measured = group.members & ~np.isnan(current)
    loaded = measured & site.has_load
    if group.preset is not None and site.mostly_loaded(measured):
        return fit_terms(current[loaded], site.sent[loaded], site.received[loaded], group.preset)
    none, flat = np.zeros(measured.sum()), Costs(float(np.median(current[measured])), 0.0, 0.0)
    return fit_terms(current[measured], none, none, flat)


def _lasting_currents(log: Log, groups: list[Group]) -> Floats:
    """Shrink each node's mean towards its group's median, as far as they differ by chance."""
    whole, first, second = (np.log(part.currents().mean) for part in (log, *log.halves()))
    for group in groups:
        if (nodes := group.members & ~np.isnan(whole)).any():
            share = passing_share(whole[nodes], first[nodes], second[nodes])
            whole[nodes] += share * (np.median(whole[nodes]) - whole[nodes])
    return np.asarray(np.exp(whole))


def _on_later_days(log: Log, groups: list[Group]) -> Trial | None:
    """Forecast each node's later mean from the earlier readings, as a calibration does."""
    times = log.times()
    if times.size < 2:
        return None
    before, after = log.split(times[max(round(_EARLY_SHARE * times.size), 1)])
    early, late = _lasting_currents(before, groups), after.currents().mean
    if np.count_nonzero(~np.isnan(early * late)) < drain_checks.LEAST_NODES:
        return None
    return Trial("later days", late, early, np.full(early.size, np.nanmedian(early)))


def _on_other_nodes(site: Site, groups: list[Group], current: Floats, seed: int) -> Trial | None:
    """Cross-validate the terms: forecast each node from a fit without it."""
    measured = np.random.default_rng(seed).permutation(np.flatnonzero(~np.isnan(current)))
    forecast, base_rate = np.full((2, current.size), np.nan)
    sent, received = np.nan_to_num(site.sent), np.nan_to_num(site.received)
    for fold in np.array_split(measured, min(_FOLDS, measured.size)):
        seen = current.copy()
        seen[fold] = np.nan
        base_rate[fold] = np.nanmedian(seen)
        for group in groups:
            rows = fold[group.members[fold]]
            if rows.size and not np.isnan(seen[group.members]).all():
                forecast[rows] = _fit(site, group, seen).costs.current(sent[rows], received[rows])
    return None if np.isnan(forecast).all() else Trial("other nodes", current, forecast, base_rate)


def _drift(later: Trial) -> Drift:
    """The mean change is a single draw of the shared drift, so its own error is added."""
    changes = np.log(later.measured / later.forecast)[later.scored]
    own = float(changes.std(ddof=1))
    return Drift(own, math.hypot(changes.mean(), own / math.sqrt(changes.size)), changes.size)


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _triple(values: Floats) -> Triple:
    first, second, third = np.round(values, 5).tolist()
    return first + 0.0, second + 0.0, third + 0.0


def _terms(group: Group, fit: TermsFit) -> Terms:
    first, second, third = map(_triple, np.linalg.cholesky(fit.covariance))
    return Terms(
        protocol=group.protocol,
        roles=group.roles,
        idle_A=_rounded(fit.costs.idle),
        send_C=_rounded(fit.costs.send),
        receive_C=_rounded(fit.costs.receive),
        airtime_s=group.airtime and _rounded(group.airtime),
        scatter=_rounded(fit.scatter),
        sent_per_s=_rounded(fit.sent),
        received_per_s=_rounded(fit.received),
        errors=(first, second, third),
    )


def _measured_nodes(
    site: Site, fits: dict[Group, TermsFit], current: Floats
) -> dict[str, MeasuredNode]:
    nodes = {}
    for group, fit in fits.items():
        for row in np.flatnonzero(group.members & ~np.isnan(current)):
            has_load = site.has_load[row] and fit.costs.send + fit.costs.receive > 0
            nodes[str(site.network.ids[row])] = MeasuredNode(
                terms=group.name,
                current_A=_rounded(current[row]),
                sent_per_s=_rounded(site.sent[row]) if has_load else None,
                received_per_s=_rounded(site.received[row]) if has_load else None,
            )
    return nodes
