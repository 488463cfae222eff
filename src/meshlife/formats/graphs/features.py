"""What GeoJSON and KML share: points become nodes, and lines that name both ends become links."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from meshlife.formats.base.documents import text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.graphs import attributes
from meshlife.formats.graphs.attributes import Edge, Node
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

_AXES = ("longitude", "latitude", "height")
_SHADOWED = {"lon", "lng", "long", "lat", "longitude", "latitude", "height", "x", "y", "z"}
_HEIGHTS = {"height", "z"}  # unlike the others, these may say more than the point does


class Feature(NamedTuple):
    """One thing on a map."""

    id: str
    properties: Mapping[str, Any]
    points: Sequence[Sequence[float]]  # longitude, latitude and perhaps height
    has_shape: bool  # whether it has a line or an area


def network_of(features: Sequence[Feature], options: ReadOptions, others: Iterable[str]) -> Network:
    """Return the network. A feature with no geometry at all is a node without a position.

    `others` names all else that the file holds and its reader did not use.
    """
    edges, places, shapes = [], [], 0
    for feature in features:
        ends = [
            _property(feature, options.column.get(key, key)) or _property(feature, other)
            for key, other in (("source", "from"), ("target", "to"))
        ]
        if all(ends) and not feature.points:
            edges.append(Edge(ends[0], ends[1], feature.properties))
        elif feature.points or not feature.has_shape:
            places.append(feature)
            if feature.has_shape:
                shapes += 1
        else:
            shapes += 1
    if not places:
        raise InputError("it holds no points", "Export the nodes as points, not lines or areas.")
    ids, notes = _ids(places, options)
    hidden = _SHADOWED if any(place.points for place in places) else set()  # points come first
    nodes = [
        node for i, place in zip(ids, places, strict=True) for node in _nodes(i, place, hidden)
    ]
    notes += noted(
        "warning",
        shapes,
        "Left out {shape} other than points. A line is a link if its properties 'source' and "
        "'target' name two nodes.",
    )
    heights = {key for place in places for key in place.properties if key.lower() in _HEIGHTS}
    others = {*others, *heights} if hidden else others
    network = attributes.network_of(nodes, edges, options, on_earth=True, others=others)
    return network.with_notes(*notes)


def _property(feature: Feature, name: str) -> str:
    found = (value for key, value in feature.properties.items() if key.lower() == name.lower())
    return text_of(next(found, None))


def _ids(places: list[Feature], options: ReadOptions) -> tuple[list[str], list[Note]]:
    """Take the property `id`, else the features' own ids, else their names, else their order."""
    stated = [_property(place, options.column.get("id", "id")) for place in places]
    own, names = [place.id for place in places], [_property(place, "name") for place in places]
    if any(stated):
        made_up = noted("assumption", stated.count(""), "{point} without an id {is|are} numbered.")
        return [text or f"#{number}" for number, text in enumerate(stated, 1)], made_up
    for ids in (own, names):
        if all(ids) and len(set(ids)) == len(ids):
            return ids, []
    text = "Points are numbered from 1. --column id=NAME takes their ids from a property."
    return [str(number) for number in range(1, len(places) + 1)], [Note("detail", text)]


def _nodes(node_id: str, place: Feature, hidden: set[str]) -> list[Node]:
    values = {key: v for key, v in place.properties.items() if key.lower() not in hidden}
    nodes = []
    for number, point in enumerate(place.points or [()], 1):
        if point and not (abs(point[0]) <= 360 and abs(point[1]) <= 90):
            raise InputError(
                f"{point[0]:g}, {point[1]:g} is not a longitude and a latitude",
                "Export the layer in WGS 84 (EPSG:4326), with longitude first.",
                place=f"point {quoted(node_id)}",
            )
        part = f"{node_id}.{number}" if len(place.points) > 1 else node_id
        nodes.append(Node(part, {**values, **dict(zip(_AXES, point, strict=False))}))
    return nodes
