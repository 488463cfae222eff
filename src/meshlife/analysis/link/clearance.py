"""How the ground lies in the way of a link: its profile, the worst obstacle, and taller masts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.link.pair import Pair
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.elevation import Box
from meshlife.model.links import SPEED_OF_LIGHT
from meshlife.model.notes import listed
from meshlife.model.surroundings import Profile, Terrain
from meshlife.model.units import format_length
from meshlife.results.link import Clearance, MastAim, MastPlace, Obstacle, TallerMast

FRESNEL_SHARE = 0.6  # of the first zone's radius: with that much clear, an edge costs nothing
STEPS_M = (10.0, 30.0)  # a pole, and a small tower
_TALLEST_M = 1000.0  # that the key `mast` takes
_SHORTEST_M = 10.0  # below which the ground is in no way
_RAISED: dict[MastPlace, tuple[float, float]] = {"a": (1, 0), "b": (0, 1), "both": (1, 1)}


@dataclass(frozen=True, eq=False)
class Sightline:
    """A profile between two antennas, in metres. The ground bulges, so that rays are straight."""

    profile: Profile
    masts: Floats
    wavelength: float
    earth_radius: float

    @property
    def length(self) -> float:
        """The distance along the ground."""
        return float(self.profile.distances[-1])

    @property
    def shares(self) -> Floats:
        """How much of the way each point is from the first antenna."""
        return self.profile.distances / self.length

    @property
    def bulge(self) -> Floats:
        """The height of the Earth's curve above its chord."""
        return self.length**2 * self.shares * (1 - self.shares) / (2 * self.earth_radius)

    @property
    def sight(self) -> Floats:
        """The height of the line of sight."""
        start, end = self.profile.ground[[0, -1]] + self.masts
        return start + (end - start) * self.shares

    @property
    def radius(self) -> Floats:
        """That of the first Fresnel zone."""
        return np.sqrt(self.wavelength * self.length * self.shares * (1 - self.shares))

    @property
    def excess(self) -> Floats:
        """How far the ground and its clutter stand above the line of sight."""
        return self.profile.tops + self.bulge - self.sight

    @property
    def worst(self) -> int:
        """The inner point with the greatest diffraction parameter."""
        return 1 + int((self.excess[1:-1] / self.radius[1:-1]).argmax())

    def mast_to_clear(self, share: float, raised: tuple[float, float]) -> float:
        """Return the metres more at the `raised` ends that clear this share of the zone."""
        lift = np.interp(self.shares, [0, 1], raised)  # of the line, for each metre of mast
        needed = (self.excess + share * self.radius)[1:-1] / lift[1:-1]
        return math.ceil(10 * max(float(needed.max()), 0.0)) / 10


def over_terrain(pair: Pair, terrain: Terrain) -> tuple[Clearance | None, tuple[Chart, ...]]:
    """Return the clearance of a pair and the chart of its profile, unless they share one spot."""
    from meshlife.engines.propagation.diffraction import EARTH_KM

    profile = terrain.profile(pair.antennas, pair.surroundings.clutter)
    wavelength = SPEED_OF_LIGHT / pair.surroundings.frequency
    line = Sightline(profile, pair.antennas[:, 2], wavelength, 1000 * EARTH_KM)
    if line.length < _SHORTEST_M:
        return None, ()
    clearance = Clearance(_obstacle(pair, terrain, line), tuple(_taller_masts(pair, line)))
    names = [listed([name]) for name in pair.network.names[pair.rows].tolist()]
    return clearance, (_chart(line, names),)


def _obstacle(pair: Pair, terrain: Terrain, line: Sightline) -> Obstacle:
    from meshlife.engines.propagation.profiles import track

    point, profile = line.worst, line.profile
    grid = terrain.grid(Box.around(pair.antennas))
    longitude, latitude = track(grid, pair.antennas, line.shares[[point]])[0].tolist()
    return Obstacle(
        distance_m=float(profile.distances[point]),
        latitude=latitude,
        longitude=longitude,
        ground_m=float(profile.ground[point]),
        clutter_m=float(profile.tops[point] - profile.ground[point]),
        above_sight_m=float(line.excess[point]),
        fresnel_radius_m=float(line.radius[point]),
    )


def _taller_masts(pair: Pair, line: Sightline) -> Iterator[TallerMast]:
    masts_count = pair.surveyed_pdr is None or pair.network.fit_makes_links

    def taller(aim: MastAim, at: MastPlace, more: float) -> TallerMast:
        masts = line.masts + more * np.array(_RAISED[at])
        can_tell = masts_count and masts.max() <= _TALLEST_M
        return TallerMast(aim, at, more, pair.up_with(masts) if can_tell else None)

    for at, raised in _RAISED.items():
        yield taller("sight", at, line.mast_to_clear(0.0, raised))
        yield taller("fresnel", at, line.mast_to_clear(FRESNEL_SHARE, raised))
        yield from (taller("step", at, step) for step in STEPS_M)


def _chart(line: Sightline, names: list[str]) -> Chart:
    def listing(heights: Floats) -> list[float]:
        return heights.round(2).tolist()

    km, sight = (line.profile.distances / 1000).round(5).tolist(), listing(line.sight)
    ground, tops = (listing(part + line.bulge) for part in (line.profile.ground, line.profile.tops))
    zone = listing(line.sight - line.radius), listing(line.sight + line.radius)
    needed = listing(line.sight - FRESNEL_SHARE * line.radius)
    series = [
        Series("Sight, Fresnel zone", km, sight, *zone),
        Series("60% of the zone", km, needed, style="dashed"),
        Series("Ground", km, ground, style="ground"),
    ]
    for name, mast, end in zip(names, line.masts.tolist(), (0, -1), strict=True):
        top, foot = [sight[end]], [ground[end]]
        series.append(Series(f"{name}, {mast:g} m", [km[end]], top, foot, top, "points"))
    series.append(Series("Worst point", [km[line.worst]], [tops[line.worst]], style="points"))
    if tops != ground:
        series.append(Series("Clutter", km, tops, ground, tops, "clutter"))
    return Chart(
        title=f"The ground from {names[0]} to {names[1]}",
        x_label="Distance (km)",
        y_label="Height above the sea (m)",
        series=series,
        caption="The band around the line of sight is the first Fresnel zone. The ground includes "
        f"the Earth's bulge, of up to {format_length(line.bulge.max(), 2)}.",
    )
