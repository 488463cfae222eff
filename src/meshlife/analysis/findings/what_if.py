"""A network with some nodes down, or after a shock, beside the whole one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from meshlife.analysis.paired import side_by_side
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import Evaluation, Method, timeline_beside
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.network import Network
from meshlife.model.notes import listed
from meshlife.results.assessment import Findings


def applied(network: Network, without: Iterable[str], shocks: Iterable[str]) -> tuple[Network, str]:
    """Return the changed network, and a phrase for the change: empty if there is none."""
    with located(file=network.origin.path, place="--without"):
        rows = network.rows(without)
    struck = [shocks] if isinstance(shocks, str) else list(shocks)
    with located(file=network.origin.path, place="--shock"):
        if struck and not network.shocks:
            raise InputError("the network has no shocks", "Add a [[shocks]] table to its scenario.")
        check_keys(struck, [shock.name for shock in network.shocks], "shock")
    phrases = []
    if rows.size:
        network = network.with_nodes(network.ids[rows].tolist(), up=0)
        names = network.names[rows].tolist()
        noun = f"node{'s' * (len(names) > 1)} " if names[0].isdigit() else ""
        phrases.append(f"without {noun}{listed(names)}")
    if struck:
        after = (replace(s, up=0.0) if s.name in struck else s for s in network.shocks)
        network = replace(network, shocks=tuple(after))
        phrases.append(f"after {listed(struck)}")
    return network, " and ".join(phrases)


def findings(
    whole: Simulation,
    changed: Simulation,
    found: Evaluation,
    change: str,
    times: Sequence[float],
    effort: Effort,
    method: Method,
) -> Findings:
    """Return the figure `what_if`: the whole and the changed network, as `compare` gives them."""
    before = timeline_beside(found, whole, times, effort, method)
    found.interrupted |= before.interrupted
    designs = side_by_side(["as it is", change], [whole, changed], [before, found], times, effort)
    return Findings({"what_if": {"times_s": times, "ages": whole.ages, "designs": designs}})
