"""The `link` of an inspection: one pair of nodes, explained."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from meshlife.model.scan import Scale

#: What a link's `up` rests on. A "default" link has none from anywhere, and so is always up.
LinkBasis = Literal["model", "measured", "stated", "default"]
WhyUnlinked = Literal[
    "unrecorded", "no_position", "star", "range", "unheard", "unmeasured", "weak", "left_out"
]
MastAim = Literal["sight", "fresnel", "step"]
MastPlace = Literal["a", "b", "both"]


@dataclass(frozen=True)
class LinkEnd:
    """One of the two nodes. What the model does not use is None."""

    id: str
    name: str
    role: str
    range_m: float | None
    mast_m: float | None
    antenna_gain_dB: float | None


@dataclass(frozen=True)
class CrossedWall:
    """A wall on the straight path."""

    name: str
    material: str | None
    loss_dB: float


@dataclass(frozen=True)
class Obstacle:
    """The point of a profile that reaches farthest into the first Fresnel zone, for its radius.

    `distance_m` is from the first node. `above_sight_m` is negative below the line of sight, and
    counts the clutter and the Earth's bulge.
    """

    distance_m: float
    latitude: float
    longitude: float
    ground_m: float
    clutter_m: float
    above_sight_m: float
    fresnel_radius_m: float


@dataclass(frozen=True)
class TallerMast:
    """More mast at one end, or as much at each, and the `up` that the model then gives.

    Its `aim` is to clear the line of "sight", or 60% of the first "fresnel" zone, or it is a fixed
    "step". `up` is None for a mast of over 1 km, and for a measured pair without a fit.
    """

    aim: MastAim
    at: MastPlace
    more_m: float
    up: float | None


@dataclass(frozen=True)
class Clearance:
    """How the ground lies in the way, and what taller masts would do."""

    obstacle: Obstacle
    masts: tuple[TallerMast, ...]


@dataclass(frozen=True, kw_only=True)
class ExplainedLink:
    """The pair of nodes `a` and `b`, whether or not they have a link.

    Attributes
    ----------
    links : int
        How many links join them. If none does, `why_unlinked` has the reason.
    up, up_back : float
        The chance of a usable link from `a` to `b` at the start, and back, as `assess` takes it.
    pdr, pdr_back : float or None
        The share of frames that arrive while it is up. None if nothing says, which counts as 1.
    basis : str or None
        What `up` rests on: "model", "measured", "stated", or "default" if nothing gives one.
    recorded : bool
        Whether the input lists the link, so that no model's `up` applies to it.
    model : str or None
        "range", "path loss", "terrain", "walls", "terrain and walls" or "calibration".
    assumed : tuple of str
        Those of "scatter" and "environment" that the model needs and nobody stated.
    model_up : float or None
        The `up` that the model gives, even where `assess` takes another.
    path_loss_dB : float or None
        The sum of `losses_dB`, which are by cause. None if the model has no losses.
    sender : str or None
        The id of the node whose direction decides `up`. The power and the margin are for that.
    margin_dB : float or None
        The mean level above the sensitivity or, under a calibration, above that of half delivery.
    scatter_dB : float or None
        The standard deviation of the level about that mean.
    lorawan : bool
        Whether the network is a LoRaWAN star, in which no node relays.
    spreading_factor : int or None
        Under LoRaWAN, the slowest that the sender may use, which the sensitivity is for.
    walls : tuple
        Those that the path crosses, in order from `a`.
    clearance : Clearance or None
        Over terrain.
    scan_quality, scan_quality_back : float or None
        How well `b` heard `a` in the export of a running mesh, and `a` heard `b`. The `scan_scale`
        is "snr" in dB, "lqi", "thread" or "pdr".
    """

    a: LinkEnd
    b: LinkEnd
    links: int
    why_unlinked: WhyUnlinked | None
    up: float
    up_back: float
    pdr: float | None
    pdr_back: float | None
    basis: LinkBasis | None
    recorded: bool
    model: str | None
    assumed: tuple[str, ...]
    model_up: float | None
    distance_m: float | None
    path_loss_dB: float | None
    losses_dB: dict[str, float]
    sender: str | None
    tx_power_dBm: float | None
    sensitivity_dBm: float | None
    margin_dB: float | None
    scatter_dB: float | None
    lorawan: bool
    spreading_factor: int | None
    walls: tuple[CrossedWall, ...]
    clearance: Clearance | None
    scan_scale: Scale | None = None
    scan_quality: float | None = None
    scan_quality_back: float | None = None
