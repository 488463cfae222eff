"""A network as a file: a scenario, GraphML, GeoJSON or CSV."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from meshlife.formats.base.output import check_overwrite, kind_of, write_whole
from meshlife.model.errors import check_keys

if TYPE_CHECKING:
    from meshlife.model.network import Network

#: The formats that can be written, by file ending.
ENDINGS = {"toml": "scenario", "graphml": "graphml", "geojson": "geojson", "csv": "csv"}


def write(
    network: Network,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> tuple[str, ...]:
    """Write a network to a file, whole or not at all, as `meshlife convert` does.

    A scenario holds everything. The other formats hold nodes and links, with defaults filled in.

    Parameters
    ----------
    network : Network
        What to write.
    path : str or path
        The file, ending in .toml, .graphml, .geojson or .csv.
    format : {"scenario", "graphml", "geojson", "csv"}, optional
        The format, if the ending does not say.
    overwrite : bool, default False
        Whether to replace a file that the network was read from. Any other file is replaced.

    Returns
    -------
    tuple of str
        Sentences on what the file does not hold, or holds differently. Empty if there is nothing.

    Raises
    ------
    InputError
        If the format is unknown, the file cannot be written, or it is one of the network's inputs.

    Examples
    --------
    >>> network = meshlife.read("site.toml")
    >>> meshlife.write(network, "copy.toml")
    ()
    >>> meshlife.read("copy.toml")
    <Network: 31 nodes, 79 links, 1 sink>
    """
    from meshlife.model.network import checked
    from meshlife.model.settings import check_complete

    check_overwrite(path, checked(network).origin, overwrite=overwrite)
    check_complete(network.settings)  # or the file could not be read again
    text, losses = as_text(network, format or format_by_ending(path), os.path.dirname(path))
    write_whole(path, text)
    return (*(note.text for note in network.stale_link_notes()), *losses)


def format_by_ending(path: str | os.PathLike[str]) -> str:
    """Return the format that a file's ending names."""
    return ENDINGS[kind_of(path, ENDINGS)]


def as_text(network: Network, format: str, folder: str = "") -> tuple[str, tuple[str, ...]]:
    """Return the text of a file of this format in a folder, and sentences on what it lacks."""
    from meshlife.formats.writers.flat import flat_text
    from meshlife.formats.writers.scenario import scenario_text

    check_keys([format], ENDINGS.values(), "format")
    return scenario_text(network, folder) if format == "scenario" else flat_text(network, format)
