"""Whether an assessment has the section `work_order`, and what it lacks for one."""

from __future__ import annotations

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator
from meshlife.model import today
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError
from meshlife.model.network import Network


def work_order_findings(
    simulator: Simulator, seed: int, *, asked: bool, what_if: str = ""
) -> Findings:
    """Return the work order of a running network, or of any if it is `asked` for.

    `what_if` is the phrase for the damage that the simulator's network has, if any.
    """
    network = simulator.network
    if not (asked or network.origin.today or today.states(network)):
        return Findings()
    if lack := _lack(network):
        if asked:
            raise lack
        return Findings()
    from meshlife.analysis.findings.next_visit import next_visit_findings

    return next_visit_findings(simulator, seed, what_if)


def _lack(network: Network) -> InputError | None:
    """Return why a network has no work order, if it has none."""
    if network.maintenance is None:
        cause = "a work order needs the time between visits"
        remedy = 'Give, say, --visit-every "1 year", or a [maintenance] table in the scenario.'
    elif not has_batteries(network):
        cause = "a work order lists cells to change, and no node has a battery"
        remedy = "Name their cell, as in --battery ls14500, or give them a column or key battery."
    elif not today.on_primary_cells(network).any():
        cause = "a work order lists cells to change, and a panel charges every cell here"
        remedy = "Leave out --work-order. 'meshlife improve --target SHARE' sizes solar nodes."
    else:
        return None
    return InputError(cause, remedy, network.origin.path)
