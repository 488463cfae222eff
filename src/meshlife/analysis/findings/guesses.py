"""The inputs that nobody measured and that decide an answer. Its first line names them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from meshlife.analysis.findings.hop_agreement import check_hops
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import Study
from meshlife.formats.registry import format_of
from meshlife.model.arrays import Bools
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.energy import Energy, energy_of, has_batteries
from meshlife.model.fit_notes import laws_without_records
from meshlife.model.links import PathLossModel
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Guess, listed
from meshlife.model.presets import PROTOCOLS
from meshlife.model.solar import is_solar, on_panels
from meshlife.model.units import YEAR, format_duration, format_length
from meshlife.results.sun import SunFigures

#: What is taken for granted of a weather file, by how its years vary.
_YEARS = {
    "none": "the file's weather repeats with no worse winter",
    "blocks": "years vary as assumed",
    "years": "no winter is worse than the file's",
}


def guesses_of(study: Study, found: Evaluation) -> tuple[Guess, ...]:
    """Return what the figures of one design take for granted."""
    simulator = study.simulator
    network, rows = simulator.network, simulator.problem.node_rows
    energy = energy_of(network, rows) if has_batteries(network) else None
    return (
        *_harvest(energy),
        *_weather(found.sun),
        *_range(network),
        *_replay(simulator),
        *_hop_limit(study),
        *_hardware(simulator),
        *_no_repairs(simulator, energy),
        *dict.fromkeys(guess for fit in study.stated.fits_in_use for guess in fit.guesses),
        *_listed_laws(study.stated),
        *_shelf_life(simulator, energy, found),
        *_surroundings(network),
        *_presets(simulator, energy),
        *_unseen_links(network),
        *network.origin.guesses,
    )


def _harvest(energy: Energy | None) -> Iterator[Guess]:
    if energy is not None and (energy.harvest[energy.on_battery] > 0).any():
        yield Guess(
            "harvest", "the harvest never falls at night or in winter (its mean hides both)"
        )


def _weather(sun: SunFigures | None) -> Iterator[Guess]:
    if sun is None:
        return
    if sun.weather is None:
        yield Guess("clear_sky", "there is never cloud or frost")
    else:
        yield Guess("weather", _YEARS[sun.variation])


def _no_repairs(simulator: Simulator, energy: Energy | None) -> Iterator[Guess]:
    """A solar network is followed past its first outage, with whatever has died by then."""
    network = simulator.network
    if energy is None or not is_solar(network) or network.maintenance is not None:
        return
    if simulator.problem.nodes.ages.any() or primary_cells(simulator, energy).any():
        yield Guess("no_repairs", "nobody replaces a dead node")


def primary_cells(simulator: Simulator, energy: Energy) -> Bools:
    """Return which of the problem's nodes run on a cell that no panel charges."""
    return energy.on_battery & ~on_panels(simulator.network)[simulator.problem.node_rows]


def _replay(simulator: Simulator) -> Iterator[Guess]:
    if (states := simulator.problem.links.states) is not None:
        yield Guess("replay", f"links behave as in the {len(states):,} measured states")


def _hop_limit(study: Study) -> Iterator[Guess]:
    if study.stated.requirement.max_hops and not study.simulator.problem.criterion.max_hops:
        yield Guess("hop_limit", "no hop limit applies (it needs a --sink)")


def _hardware(simulator: Simulator) -> Iterator[Guess]:
    problem = simulator.problem
    others = problem.roles != SINK
    # A node that is down from the start, as in a what-if, says nothing of how the rest fail.
    working = others & (problem.nodes.up > 0)
    total, never = int(working.sum()), int((working & ~problem.nodes.can_fail).sum())
    if never and never == total:
        but = " but in a shock" if len(problem.shocks) else ""
        has_cells = simulator.simulates_routes or is_solar(simulator.network)
        never_fail = "hardware never fails" if has_cells else "nodes never fail"
        yield Guess("hardware", never_fail + but)
    elif 2 * never > total:
        yield Guess("hardware", f"the hardware of {never:,} of the {total:,} nodes never fails")


def _listed_laws(network: Network) -> Iterator[Guess]:
    """A saved scenario has the laws of a fit, but no longer its records and conditions."""
    if laws_without_records(network):
        yield Guess("wear_out", "fitted lives hold beyond the ages in their records")


def _shelf_life(simulator: Simulator, energy: Energy | None, found: Evaluation) -> Iterator[Guess]:
    if energy is None or not (cells := primary_cells(simulator, energy)).any():
        return
    shelf_life = float(energy.shelf_life[cells].min())
    if _time_in_use(int(cells.sum()), found) > shelf_life:
        yield Guess(
            "shelf_life", f"cells outlive their shelf life of {format_duration(shelf_life)}"
        )


def _time_in_use(cells: int, found: Evaluation) -> float:
    """Return how long a typical cell must serve: the network's life, or until it is changed."""
    if found.sun is not None:
        return found.sun.years * YEAR
    upkeep = found.maintenance
    if upkeep is None:
        return found.median.value
    changed = sum(part.value for part in (upkeep.cells_per_visit, upkeep.nodes_per_visit) if part)
    visits = max(cells / changed, 1.0) if changed else math.inf
    return min(visits * upkeep.every_s, upkeep.horizon_s or math.inf)


def _range(network: Network) -> Iterator[Guess]:
    if (
        network.radio_makes_links
        or network.fit_makes_links
        or not network.has_range
        or not network.placed.any()
    ):
        return
    ranges = network.node_values("range")[network.placed]
    if (ranges == network.origin.simulated_range).all():
        return
    ends = format_length(float(np.nanmin(ranges))), format_length(float(np.nanmax(ranges)))
    condition = f"links reach {' to '.join(dict.fromkeys(ends))}"
    if (hops := check_hops(network)) and hops.given:
        condition += f" (which fits {hops.given.same / hops.compared:.0%} of the hop counts)"
    yield Guess("range", condition)


def _surroundings(network: Network) -> Iterator[Guess]:
    model, links = network.link_model, "links"
    if model is None or not (around := model.surroundings):
        return
    if isinstance(model, CalibratedModel):
        if (inputs := network.link_inputs) and model.is_all_measured(inputs.ends):
            return
        model, links = model.rest or model, "unmeasured links"
    if isinstance(model, PathLossModel):
        scatter = f"{model.channel.shadowing:g} dB of scatter"
    else:
        assert isinstance(model, CalibratedModel) and model.fit.path_loss is not None
        scatter = f"calibrated, {model.fit.path_loss.shadowing_dB:.1f} dB of scatter"
    ground = f"ground under {around.clutter:g} m of clutter" if around.clutter else "bare ground"
    names = {"terrain": (ground, "ITU-R P.1812"), "walls": ("the walls", "COST 231")}
    what, sources = zip(*(names[kind] for kind in around.kinds), strict=True)
    aside = ", ".join([*sources, scatter])
    yield Guess("surroundings", f"{links} follow {' and '.join(what)} ({aside})")


def _presets(simulator: Simulator, energy: Energy | None) -> Iterator[Guess]:
    network = simulator.network
    radio, names, protocols = network.radio, [], []
    if radio is not None and network.radio_makes_links:
        names += [radio.preset, None if radio.has_surroundings else radio.environment]
    if energy is not None:
        rows = simulator.problem.node_rows[energy.on_battery & ~energy.calibrated]
        unstated = rows[np.isnan(network.node_values("idle_power")[rows])]
        protocols = sorted(set(network.node_values("protocol")[unstated]) - {None})
    if presets := [name for name in (*names, *protocols) if name]:
        holds = "presets hold" if len(presets) > 1 else "preset holds"
        yield Guess("presets", f"the {listed(presets)} {holds}{_radio_alone(protocols)}")


def _radio_alone(names: list[str]) -> str:
    """Return an aside on the protocols that leave most of a device out, or "" if none does."""
    bare = [name for name in names if PROTOCOLS[name].radio_alone]
    if not bare:
        return ""
    counts = "count" if len(bare) > 1 else "counts"
    others = " or ".join(other for name in bare for other in PROTOCOLS[name].whole_devices)
    return f" ({listed(bare)} {counts} the radio alone: for a whole device, try {others})"


def _unseen_links(network: Network) -> Iterator[Guess]:
    by_position = network.link_model is not None and network.placed.any()
    # A scenario that was written from a scan keeps its `leaves_rejoin`, but not its format.
    is_scan = format_of(network).scanned or network.origin.leaves_rejoin
    if is_scan and not by_position:
        yield Guess("unseen_links", "the scan shows every link")
