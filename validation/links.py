"""Forecasts of links beside measurements."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import connected_components

import meshlife
from meshlife.model.arrays import Bools, Floats, Ints
from validation.section import Section

PRESET = "cc2538,office"
_HALVES, _FOLDS, _DESIGNS, _DRAWS = 10, 10, 200, 200
_WALKS = {
    "Ghent, a campus": ("ghent_campus", {"radio.tx_power": "20 dBm"}),
    "Shenzhen, from a roof": ("shenzhen_G1", {}),
    "Shenzhen, from a second floor": ("shenzhen_G2", {}),
}


@dataclass(frozen=True, eq=False)
class Site:
    """A testbed in which every pair was measured."""

    network: meshlife.Network
    heading: list[str]
    rows: list[list[str]]
    pdr: Floats  # from each node to each

    @classmethod
    def read(cls, data: Path, name: str) -> Site:
        network = meshlife.read(data / "field" / f"iotlab_{name}_nodes.csv")
        with (data / "field" / f"iotlab_{name}_links.csv").open(newline="") as file:
            heading, *rows = csv.reader(file)
        pdr = np.zeros((len(network),) * 2)
        senders, receivers, ratios, *_ = zip(*rows, strict=True)
        pdr[network.rows(senders), network.rows(receivers)] = np.array(ratios, float)
        return cls(network, heading, rows, pdr)

    @property
    def links(self) -> Bools:
        """Which pairs deliver half of their frames in both directions."""
        return np.minimum(self.pdr, self.pdr.T) >= 0.5

    def forecast(self, seen: Ints) -> Floats:
        """Return every pair's `up`, after calibrating on the pairs among these nodes alone."""
        ids = set(self.network.ids[seen].tolist())
        part = self.network.without_nodes(set(self.network.ids.tolist()) - ids)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "links.csv"
            with path.open("w", newline="") as file:
                rows = (row for row in self.rows if row[0] in ids and row[1] in ids)
                csv.writer(file).writerows([self.heading, *rows])
            report = meshlife.calibrate(part, path, absent="unheard")
        return _ups(report.apply(self.network))

    def preset(self) -> Floats:
        """Return every pair's `up` without a calibration."""
        return _ups(self.network.with_settings("radio", preset=PRESET).relinked())


def _ups(network: meshlife.Network) -> Floats:
    """Return a matrix of the links' chances, with 0 where there is no link."""
    up = np.zeros((len(network),) * 2)
    up[tuple(network.ends.T)] = network.link_values("up")
    return up + up.T


def halves(site: Site, count: int) -> Iterator[tuple[Ints, Ints]]:
    """Yield random halves of the nodes: one to calibrate on, and one to score."""
    for seed in range(count):
        order = np.random.default_rng(seed).permutation(len(site.network))
        yield order[: order.size // 2], order[order.size // 2 :]


def folds(site: Site) -> Iterator[tuple[Ints, Ints]]:
    """Yield nine tenths of the nodes, and the other tenth."""
    order = np.random.default_rng(0).permutation(len(site.network))
    for new in np.array_split(order, _FOLDS):
        yield np.setdiff1d(order, new), new


def sides(site: Site) -> Iterator[tuple[Ints, Ints]]:
    """Yield the west and the east half, and then the reverse."""
    west, east = np.array_split(np.argsort(site.network.positions[:, 0], kind="stable"), 2)
    yield from ((west, east), (east, west))


def brier_scores(site: Site, splits: Iterator[tuple[Ints, Ints]]) -> Floats:
    """Return the mean Brier scores of the preset, the base rate and the fit, among new nodes."""
    preset, scores = site.preset(), []
    for seen, new in splits:
        first, second = (new[side] for side in np.triu_indices(new.size, 1))
        base = site.links[np.ix_(seen, seen)].sum() / (seen.size * (seen.size - 1))
        guesses = preset[first, second], base, site.forecast(seen)[first, second]
        scores.append([((guess - site.links[first, second]) ** 2).mean() for guess in guesses])
    return np.mean(scores, axis=0)


def _is_connected(links: Bools) -> bool:
    return bool(connected_components(links, directed=False)[0] == 1)


def _chance_connected(up: Floats, rng: np.random.Generator) -> float:
    """Sample independent links, and square the matrices of who reaches whom until they settle."""
    links = np.triu(rng.random((_DRAWS, *up.shape)) < up, 1)
    reach = (links | links.transpose(0, 2, 1) | np.eye(len(up), dtype=bool)).astype(np.float32)
    for _ in range(len(up).bit_length()):
        reach = np.minimum(reach @ reach, 1)
    return float(reach[:, 0].all(axis=1).mean())


def _designs(site: Site) -> list[str]:
    """Return the row on whether random sets of new nodes are connected."""
    rng, preset, found = np.random.default_rng(0), site.preset(), []
    for seen, new in halves(site, _HALVES):
        fitted = site.forecast(seen)
        for _ in range(_DESIGNS // _HALVES):
            chosen = rng.choice(new, rng.integers(30, 81), replace=False)
            among = np.ix_(chosen, chosen)
            chances = [_chance_connected(up[among], rng) for up in (preset, fitted)]
            found.append([_is_connected(site.links[among]), *chances])
    truth, before, after = np.array(found).T
    scores = (((guess - truth) ** 2).mean() for guess in (before, truth.mean(), after))
    case = (
        f"Grenoble: whether 30 to 80 new nodes are connected ({truth.mean():.0%} are; "
        f"forecast {after.mean():.0%}, preset {before.mean():.0%})"
    )
    return [case, *(f"{score:.3f}" for score in scores)]


def _indoors(data: Path) -> Section:
    grenoble, strasbourg = Site.read(data, "grenobleA"), Site.read(data, "strasbourg")
    cases = {
        f"Grenoble: from a random half of the nodes ({_HALVES} halves)": (
            grenoble,
            halves(grenoble, _HALVES),
        ),
        f"Grenoble: from nine tenths of the nodes ({_FOLDS} folds)": (grenoble, folds(grenoble)),
        "Grenoble: from the other half of the building": (grenoble, sides(grenoble)),
        "Strasbourg, where every pair links: from a random half": (
            strasbourg,
            halves(strasbourg, _HALVES),
        ),
    }
    rows = [
        [case, *(f"{score:.3f}" for score in brier_scores(*given))] for case, given in cases.items()
    ]
    return Section(
        "Which pairs link indoors",
        "Brier scores on the pairs among nodes that the fit did not see, in two FIT IoT-LAB "
        "testbeds (data of openwsn-berkeley/mercator). A pair links if it delivers half of its "
        "frames both ways, and one that gets no link counts as a forecast of 0. The preset is "
        f"`--radio {PRESET}`, and the base rate is the share that link among the nodes seen.",
        ["Case", "Preset", "Base rate", "Calibrated"],
        [*rows, _designs(grenoble)],
        "The base rate of connected sets is that of the scored sets themselves. A node's links "
        "tend to be good or bad together, which independent links miss. The cut between the "
        "halves of the building runs along a corridor, and there the map does worse than distance "
        "alone. Strasbourg cannot show how far links reach, and `calibrate` says so.",
    )


def _outdoors(data: Path) -> Section:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        (gateway := Path(folder) / "gateway.csv").write_text("id,x,y\ngateway,0,0\n")
        for case, (name, overrides) in _WALKS.items():
            network = meshlife.read(gateway, radio="lora-sf12,built-up", overrides=overrides)
            [learnt] = meshlife.calibrate(network, data / "field" / f"lora_{name}.csv").learnt
            for score in learnt.scores:
                errors = (score.preset, score.base_rate, score.fitted)
                rows.append([case, score.held_out, *(f"{error:.1f} dB" for error in errors)])
    return Section(
        "LoRa levels on walks",
        "The root mean square error of received levels, as `calibrate` reports it on data that it "
        "held out (data of GillesC/LoRaPointToPointModels and kk-079/dataset). The preset is "
        "`built-up`.",
        ["Site", "Scored on", "Preset", "Base rate", "Calibrated"],
        rows,
        "The files hold only packets that arrived, so the true loss is higher. The power in "
        "Shenzhen is not recorded, and the preset takes 22 dBm.",
    )


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    return [_indoors(data), _outdoors(data)]
