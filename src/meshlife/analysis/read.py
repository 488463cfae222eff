"""`read`: a network from files. It lives above `formats`, since it may fit field records."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from datetime import date

    from meshlife.formats.base.confinement import Confinement
    from meshlife.formats.base.options import Spelling
    from meshlife.formats.base.source import Source
    from meshlife.model.fitted import FittedLife
    from meshlife.model.laws import Law
    from meshlife.model.network import Network
    from meshlife.model.requirement import Requirement


def read(
    path: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    format: str | None = None,
    encoding: str | None = None,
    sink: str | int | Iterable[str | int] | None = None,
    range: str | float | None = None,
    max_hops: int | str | None = None,
    require: Requirement | Mapping[str, Any] | str | Iterable[str] | None = None,
    node_up: float | str | None = None,
    node_life: Law | str | None = None,
    link_up: float | str | None = None,
    sensing_range: str | float | None = None,
    links: str | None = None,
    min_pdr: float | str | None = None,
    column: Mapping[str, str | int] | str | Iterable[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    seen_within: str | None = None,
    battery: str | None = None,
    panel: str | None = None,
    weather: str | os.PathLike[str] | None = None,
    today: str | date | None = None,
    visit_every: str | None = None,
    cells_below: float | str | None = None,
    horizon: str | None = None,
    report_every: str | None = None,
    radio: str | None = None,
    round: str | None = None,
    frequency: str | None = None,
    terrain: str | os.PathLike[str] | None = None,
    mast: str | float | None = None,
    clutter: str | float | None = None,
    walls: str | os.PathLike[str] | None = None,
    floor_height: str | float | None = None,
    protocol: str | None = None,
    calibration: str | os.PathLike[str] | None = None,
    unsure: Mapping[str, Any] | str | Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Network:
    """Return the network in one or more files, whose formats are told by their content.

    Each option is the flag of that name, and takes what the flag takes. Whatever was dropped or
    guessed is noted in every result that is made from the network; `inspect` lists it all.
    An option that names a node key is for the nodes that have no value of their own, sinks aside.

    Parameters
    ----------
    path, *more : str or path
        A scenario; or a map, a table of nodes, a table of links, alone or together.
    format : str, optional
        The name of the first file's format, where the content misleads.
    encoding : str, optional
        Of all the files, such as "cp1252". Without it, that of a file which is not Unicode is
        guessed, with a warning.
    sink : str or list of str, optional
        The nodes that collect the data, by id or name, in place of the file's.
    range : str or float, optional
        Link the nodes within this distance. A node's own `range` stands.
    max_hops : int, optional
        The most links on a path to a sink.
    require : Requirement, dict, str or list of str, optional
        What counts as working, in place of the file's.
    node_up : float or str, optional
        The chance that a node is usable at all.
    node_life : Law or str, optional
        The law of a node's life, such as "weibull(6 years, 1.5)". "fit:FILE" takes it from field
        records, as `fit` does, along with its uncertainty.
    sensing_range : str or float, optional
        How far a node senses, for the requirement `cover`.
    battery : str, optional
        Such as "2400 mAh at 3 V".
    panel : str, optional
        The rated power of a solar panel, such as "5 W".
    weather : str or path, optional
        For solar nodes, a TMY3, EPW or PVGIS file. Without it the sky is clear, as a best case.
    today : str or date, optional
        The day on which forecasts start, or "now". Only with it do a table's columns of age,
        install date, charge and status count. The survivors in "fit:FILE" are watched until then.
    visit_every : str, optional
        The time between visits, at which dead nodes are replaced.
    cells_below : float or str, optional
        The share of its charge below which a visit changes a cell.
    horizon : str, optional
        With visits, the time over which means are taken.
    report_every : str, optional
        How often a node sends its data.
    protocol : str, optional
        The energy profile, such as "smartmesh" or "zigbee". `meshlife presets` lists them.
    link_up : float or str, optional
        The chance that a link is usable, or from a trace: "measured" for each link by itself,
        "replay" for whole states of all the links.
    radio : str, optional
        A radio preset, which makes links from positions.
    round : str, optional
        With the radio "first-order", the length of a round, such as "1 s".
    frequency : str, optional
        The radio's, such as "915 MHz", in place of the preset's.
    terrain : str or path, optional
        An SRTM tile, a GeoTIFF or a folder of them, over which the radio makes its links.
    mast, clutter : str or float, optional
        Over terrain, the height of the antennas (sinks' too), and that of trees or houses.
    walls : str or path, optional
        GeoJSON or a table of the walls through which the radio makes its links.
    floor_height : str or float, optional
        With walls, the height from one floor to the next, or "false" for a hall.
    calibration : str or path, optional
        A file that `calibrate` wrote. What it holds takes the place of the presets.
    unsure : dict, str or list of str, optional
        Dotted keys and their 95% ranges, as in "node.life=2 years..18 years". "none" turns off
        all other ranges: the scenario's, and those of presets and calibrations.
    links : {"either", "both", "directed"}, optional
        How observed directions become links.
    min_pdr : float or str, default 0.5
        The least delivery ratio at which a measured direction counts.
    column : dict, str or list of str, optional
        Keys and their columns, as in "id=KerbsideID" or {"source": 5}.
    decimal : {"point", "comma"}, optional
        A table's decimal mark, where 1,250 leaves it open.
    dates : {"day-first", "month-first"}, optional
        The same for a date such as 01/02/2024.
    seen_within : str, optional
        Drop the nodes not seen within this time of the file's newest.
    overrides : dict, optional
        Dotted scenario keys ("link.up", "nodes.s1.life") and their values, applied last.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If a file cannot be read or understood, or an option is wrong.
    LimitError
        If a file is past a stated limit of size.

    Examples
    --------
    >>> meshlife.read("motes.csv", sink="gateway", range="10 m")
    <Network: 31 nodes, 79 links, 1 sink>
    """
    stated = dict(locals())
    options = {k: v for k, v in stated.items() if k not in {"path", "more", "overrides"}}
    return read_with((path, *more), options, overrides)


def read_with(
    paths: Sequence[str | os.PathLike[str]],
    options: Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    confinement: Confinement | None = None,
    *,
    series: bool = False,
) -> Network:
    """Do the work of `read`. A `confinement` bounds the files that these may name.

    A `series` is read as the scans in a folder are: as one mesh at several times.
    """
    from meshlife.formats import loading
    from meshlife.formats.scenario import flags

    given = _given(options)
    reading = replace(flags.read_options(given), series=series)
    return loading.read_files(paths, reading, given, overrides, _fitted_life, confinement)


def amended(
    network: Network,
    confinement: Confinement | None = None,
    /,
    *,
    overrides: Mapping[str, Any],
    **options: Any,
) -> Network:
    """Do as `read` does with these options, to a network that is already there."""
    from meshlife.formats import loading

    return loading.amend_network(network, _given(options), overrides, _fitted_life, confinement)


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if value is not None and (not isinstance(value, list | tuple) or value)
    }


def _fitted_life(source: Source, spelling: Spelling, today: date | None) -> FittedLife:
    from meshlife.analysis.fitted_life import fitted_life  # SciPy loads only if it is needed

    return fitted_life(source, spelling, today)
