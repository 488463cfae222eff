"""What an answer about solar nodes assumes, and what to be warned of."""

from __future__ import annotations

import os
from collections.abc import Iterator

import numpy as np

from meshlife.analysis.solar_site import loads_of
from meshlife.engines.sun import sky as skies
from meshlife.engines.sun.boxes import HOUR
from meshlife.engines.sun.course import SolarSite
from meshlife.engines.sun.failures import can_fail
from meshlife.engines.sun.sky import Sky
from meshlife.model import geometry
from meshlife.model.arrays import Floats, Ints
from meshlife.model.energy import energy_of
from meshlife.model.errors import quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.solar import Panels
from meshlife.model.units import format_duration, format_length

_FAR_M = 200_000.0  # from the weather's place
_FEW_WINTERS = 15
_AWAY_FROM_THE_SUN = 90.0, 10.0  # degrees from the way to the equator, and the least tilt to matter
_TROPICS = 23.5


def sun_notes(network: Network, solar: SolarSite) -> Iterator[Note]:
    """Yield the notes on the weather, the boxes and the network."""
    rows = solar.site.problem.node_rows[solar.solar]
    energy = energy_of(network, solar.site.problem.node_rows)  # of primary cells too
    yield _weather(solar.sky, solar.years)
    yield from solar.sky.weather.notes
    yield from _distance(network, solar.sky)
    yield from _boxes(network, rows, solar.sky)
    yield from (Note("assumption", text) for text in energy.assumptions)
    yield from _network(network, solar)
    yield from flat_cell_notes(network, solar)


def _weather(sky: Sky, counted_years: int) -> Note:
    if sky.weather.path is None:
        return Note(
            "warning",
            f"This is a best case: a clear sky at {sky.latitude:.0f}° of latitude, with no frost. "
            "Two real sites got a half and three quarters of that light. Give --weather FILE.",
        )
    name, years = quoted(os.path.basename(sky.weather.path)), counted(sky.weather.years, "year")
    shared = "All nodes share it."
    if sky.variation == "none" and sky.weather.years > 1 + counted_years:
        said = (
            f"With vary = false, only the first {1 + counted_years} of the {years} of {name} are "
            "followed. Raise years in [weather] for the others."
        )
        return Note("warning", said)
    if sky.variation == "none":
        said = f"The weather is the {years} of {name}, over and over. {shared}"
        typical = " A typical year leaves out the bad winters." if sky.weather.years == 1 else ""
        return Note("assumption", said + typical)
    if sky.variation == "years":
        said = f"Each year is one of the {sky.winters} of {name}, from summer to summer. {shared}"
        few = " No winter is worse than the worst of those." if sky.winters < _FEW_WINTERS else ""
        return Note("assumption", said + few)
    return Note(
        "assumption",
        f"Years vary by assumption: each week is taken from within {skies.NEAR_DAYS} days of its "
        f"date in {name}, with spells of {skies.LIGHT_SIGMA:.0%} more or less light and "
        f"{skies.WARMTH_SIGMA_C:g} °C. {shared} A file of many real years is better.",
    )


def _distance(network: Network, sky: Sky) -> Iterator[Note]:
    weather = sky.weather
    if weather.longitude is None:
        return
    here = np.array([[weather.longitude, sky.latitude, 0.0]])
    if network.geographic and network.placed.any():
        here = network.positions[network.placed] * [1, 1, 0]
    if network.weather.latitude is not None:
        here[:, 1] = network.weather.latitude
    places = np.array([[weather.longitude, weather.latitude, 0.0], *here])
    station, *nodes = geometry.in_space(places, geographic=True)
    if (away := float(np.median(np.linalg.norm(nodes - station, axis=1)))) > _FAR_M:
        said = (
            f"The weather is from {weather.latitude:.1f}, {weather.longitude:.1f}, at least "
            f"{format_length(away, 2)} from the nodes. Its clouds and frosts are not theirs."
        )
        if weather.latitude * sky.latitude < 0:
            said += " Its seasons are the other way round, so the answer means little."
        yield Note("warning", f"{said} Fetch a file for your place.")


def _boxes(network: Network, rows: Ints, sky: Sky) -> Iterator[Note]:
    panels = Panels.of(network, rows, sky.latitude)

    def span(values: Floats, unit: str, factor: float = 1.0) -> str:
        ends = dict.fromkeys(f"{factor * end:.3g}" for end in (values.min(), values.max()))
        return " to ".join(ends) + unit

    yield Note(
        "assumption",
        f"Panels are tilted by {span(panels.tilt, '°')} towards {span(panels.azimuth, '°')}, "
        f"and give {span(panels.panel_yield, '%', 100)} of their rating, with no snow or shade. "
        f"Cells charge from {span(panels.charges_from, ' °C')}, and fade by "
        f"{span(panels.fade, '%', 100)} a year.",
    )
    turned = np.abs((panels.azimuth - (180 if sky.latitude >= 0 else 0) + 180) % 360 - 180)
    is_away = (turned > _AWAY_FROM_THE_SUN[0]) & (panels.tilt > _AWAY_FROM_THE_SUN[1])
    names = network.names[rows[is_away & (abs(sky.latitude) > _TROPICS)]].tolist()
    said = "{panel} {faces|face} the pole: {}. An azimuth of 0 is north, and 180 south."
    yield from noted("warning", len(names), said, listed(names, 3, quote=True))
    names = network.names[rows[network.node_values("harvest_power")[rows] > 0]].tolist()
    said = "{node} {has|have} a harvest_power beside the panel, and both count while on: {}."
    yield from noted("warning", len(names), said, listed(names, 3, quote=True))
    if network.maintenance is None:
        said = "{node} {stays|stay} off for good once dark, as there are no visits (restarts)."
        yield from noted("warning", (panels.restarts == 0).sum(), said)


def flat_cell_notes(network: Network, solar: SolarSite) -> list[Note]:
    """Name the primary cells that run flat within the years, and say what would prevent it."""
    if (drain := solar.site.drain) is None:
        return []
    energy, watts = drain.energy, loads_of(drain, solar.site.policy)
    nodes = np.flatnonzero(energy.on_battery)
    joules = energy.mean_capacity[nodes]
    power = watts[nodes] + energy.leak[nodes] * joules
    lives = np.divide(joules * energy.usable[nodes], power, where=power > 0, out=joules + np.inf)
    order = np.argsort(lives, kind="stable")
    order = order[lives[order] < solar.hours * HOUR]
    if visits := network.maintenance:  # a cell is changed in time if it is low at a visit
        order = order[lives[order] * visits.cells_below < visits.every]
    if not order.size:
        return []
    names, rows = network.names, solar.site.problem.node_rows[nodes[order]]
    firsts = [
        f"{quoted(names[row])} after {format_duration(life, 2)}"
        for row, life in zip(rows.tolist(), lives[order].tolist(), strict=True)
    ]
    remedy = "Give larger cells, or add [maintenance]."
    if visits and (share := visits.every / lives[order[0]]) < 0.95:
        remedy = (
            f'cells_below = "{np.ceil(20 * share) * 5:.0f}%" in [maintenance] changes them in time.'
        )
    elif visits:
        remedy = "Give larger cells, or come more often."
    said = "{primary cell} {runs|run} flat on the first routes: {}. {}"
    return noted("warning", order.size, said, listed(firsts, 3), remedy)


def _network(network: Network, solar: SolarSite) -> Iterator[Note]:
    yield Note(
        "assumption",
        f"Cells start full, so the first year is not counted, and {counted(solar.years, 'year')} "
        "follow. A life is the time from the start to the first outage. A solar node keeps the "
        "load of its first routes, and any path serves while others are dark.",
    )
    policy = solar.site.policy
    if not (policy.repairs or policy.floods):
        said = f"With solar nodes, routes are taken to mend at once, though {policy.name}'s do not."
        yield Note("warning", said)
    if network.maintenance is not None:
        yield Note(
            "assumption",
            "A visit replaces dead nodes and flat primary cells, and restarts nodes that cannot do "
            "so themselves. A solar node keeps its cell, unless that has faded to `cells_below`.",
        )
        if network.maintenance.horizon is not None:
            yield Note("warning", "With solar nodes, years in [weather] takes the horizon's place.")
    elif can_fail(solar.site) and (solar.site.problem.ages or solar.site.has_cells):
        said = (
            "A node that breaks, or whose primary cell runs flat, stays down for the rest of the "
            "time. Add [maintenance] if someone would replace it."
        )
        yield Note("assumption", said)
