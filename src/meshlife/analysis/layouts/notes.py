"""What a result over many layouts says of its method, and of the inputs that it leaves aside."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from meshlife.analysis.layouts.pooling import Pooled
from meshlife.analysis.layouts.request import Request
from meshlife.model.linking import lost_edit_notes
from meshlife.model.network import Network
from meshlife.model.notes import counted, listed
from meshlife.model.solar import is_solar
from meshlife.model.unsure.ensemble import unsure_inputs

_FEW_LAYOUTS = 20


def assumptions(designs: Sequence[Pooled], request: Request) -> list[str]:
    """Return how the figures were found."""
    count, lives = designs[0].layouts.count, counted(request.runs, "life", "lives")
    method = (
        f"The figures are means over {count:,} random layouts, with {lives} in each (seed "
        f"{request.effort.seed}). The 95% intervals cover the variation between layouts. Figures "
        "by node are left out, and any count of links here is that of one layout."
    )
    if len(designs) > 1:
        method += " All designs have the same draws of places and of lives."
    said, networks = [method], [one.study.simulator.network for one in designs]
    if any(unsure_inputs([network])[0] for network in networks):
        said.append("Every unsure input keeps its stated value, so there is no plausible range.")
    if any(network.maintenance is not None for network in networks):
        said.append("A budget by visit and a work order belong to one layout, and are left out.")
    return said


def warnings(designs: Sequence[Pooled], request: Request) -> list[str]:
    """Return what was cut short, stated and not used, or too rough."""
    said = []
    if (count := designs[-1].layouts.count) < request.count:
        said.append(f"Interrupted after {count:,} of {request.count:,} layouts.")
    unused = dict.fromkeys(part for one in designs for part in _of_one_layout(one.study.stated))
    if unused:
        said.append(f"Over many layouts, these are not used: {listed(list(unused), 5)}.")
    if count < _FEW_LAYOUTS:
        said.append(f"{count} layouts can miss the rare bad ones, and show too little spread.")
    return said


def _of_one_layout(network: Network) -> Iterator[str]:
    if network.unsure.ranges:
        yield "the ranges of [unsure]"
    if lost_edit_notes(network):
        yield "the changes by hand to links made from positions"
    if network.requirements:
        yield "the named requirements"
    if network.rules is not None:
        yield "the design rules"
    if "spares_chance" in network.settings.get("maintenance", {}):
        yield "`spares_chance`"
    if network.costs.prices_visits and (network.maintenance is None or is_solar(network)):
        yield "the prices of visits"
