"""What a calibrated network's figures rest on: measurements, fits, presets or stated values."""

from __future__ import annotations

from meshlife.analysis.findings import Findings
from meshlife.model import calibrated_costs, link_basis, outages
from meshlife.model.energy import has_batteries
from meshlife.model.network import Network
from meshlife.results.sections import Basis


def basis_findings(network: Network) -> Findings:
    """Return the section `basis`."""
    basis = Basis(
        links=link_basis.basis(network),
        currents=calibrated_costs.basis(network) if has_batteries(network) else None,
        up=outages.basis(network)._asdict(),
    )
    return Findings(sections={"basis": basis})
