"""Delivery over six hops, beside a published simulation in Cooja."""

from __future__ import annotations

import itertools
from pathlib import Path

import numpy as np

from meshlife import Network
from meshlife.analysis.simulators.carriers import carrier_for
from meshlife.engines.delivery.carrier import States
from meshlife.engines.problem import Problem
from meshlife.model.policies import POLICIES
from validation.section import Section

PUBLISHED = 0.827
_DRAWS = 1000
_ROWS = [["R"], *([f"{row}{place}" for place in range(1, 7)] for row in range(1, 6)), ["S"]]
_LINKS = [link for pair in itertools.pairwise(_ROWS) for link in itertools.product(*pair)]
_POLICIES = {
    "min_etx": "`min_etx`, the default: routes follow each new pdr at once",
    "min_hop": "`min_hop`: parents are chosen without knowing the pdr",
}


def source_shares(policy: str, draws: int = _DRAWS) -> np.ndarray:
    """Return the share of the source's packets that arrive, for each draw of all the pdr."""
    rng, shares = np.random.default_rng(0), []
    for draw in range(draws):
        network = Network.from_links(_LINKS, sinks=["R"], pdr=rng.uniform(0.7, 1, len(_LINKS)))
        network = network.with_settings("routing", retries=1)
        carrier = carrier_for(network, Problem.of(network), POLICIES[policy])
        assert carrier is not None
        nodes, links = np.full((1, len(network)), np.inf), np.full((1, len(_LINKS)), np.inf)
        arrivals = carrier.arrivals(States.at_start(nodes, links, seed=0, first=draw))
        shares.append(arrivals[0, network.rows(["S"])[0]])
    return np.array(shares)


def sections(_: Path) -> list[Section]:
    """Return the case, which needs no file."""
    rows = []
    for policy, label in _POLICIES.items():
        shares = source_shares(policy)
        mean, error = shares.mean(), 1.96 * shares.std(ddof=1) / np.sqrt(shares.size)
        forecast = f"{mean:.1%} ± {100 * error:.2f}"
        rows.append(
            [label, forecast, f"{PUBLISHED:.1%}", f"{100 * (mean - PUBLISHED):+.1f} points"]
        )
    return [
        Section(
            title="Delivery over six hops, against Cooja",
            method="The appendix 'Implementation Status' of draft-ietf-roll-nsa-extension "
            "(Koutsiamanis, Papadopoulos, Montavont and Thubert) runs Contiki's RPL over TSCH in "
            "the Cooja simulator. A source and a root have 5 rows of 6 nodes between them, and "
            "each node is linked to all of the next row. Every 60 s each link draws a new pdr, "
            "uniform from 70 to 100%. A frame is resent once. The forecast is the mean over "
            f"{_DRAWS:,} such draws, with its 95% interval. Nothing was fitted.",
            columns=["Routing", "Forecast", "Published", "Difference"],
            rows=rows,
            limits="The default misses this case by far: it knows every pdr, so it is too hopeful "
            "where links change faster than routing can follow. There, try `min_hop` too. Its "
            "agreement is no blind test, since the published figure was known when it was picked. "
            "A link taken at random loses both frames 3% of the time, and 0.97^6 is 83.3%, while "
            "a run of 1,000 packets has a standard error of at least 1.2 points. That suggests "
            "that RPL could not learn a pdr that lasts for 12 packets; the draft does not say. "
            "This is another simulator, not a deployment, and it gives no latency.",
        )
    ]
