"""The headings that people give the columns of node and link tables."""

from __future__ import annotations

import re
from functools import lru_cache

from meshlife.formats.sheets.sheet import split_heading
from meshlife.model.attribute_names import OTHER_NAMES
from meshlife.model.keys import LINK_KEYS, NODE_KEYS, STATE_KEYS
from meshlife.model.units import UNITS, unit_size

PLACE_KEYS = ("x", "y", "z", "latitude", "longitude", "location")
LABEL_KEYS = ("class", "area")
NODE_COLUMNS = ("id", "name", "role", "sink", *PLACE_KEYS, *NODE_KEYS)
#: `tables.state_columns` finds the others, among the columns that these leave.
_HEADED_NODE_COLUMNS = tuple(key for key in NODE_COLUMNS if key not in {*STATE_KEYS, *LABEL_KEYS})
_HEADED_LINK_COLUMNS = ("source", "target", "time", "chance", *LINK_KEYS)
LINK_COLUMNS = (*_HEADED_LINK_COLUMNS, "connected")  # that one is found by its content too

#: After its own name and its `OTHER_NAMES`. Of two headings for one key, the earlier is used.
ALIASES = {
    "id": "nodeid node sensorid deviceid moteid mote tag tagname tagid tagno instrumenttag deveui "
    "eui64 eui ieee ieeeaddr ieeeaddress mac macaddress sensor device serial serialnumber",
    "name": "nodename devicename sensorname friendlyname displayname label",
    "role": "noderole devicerole type nodetype devicetype kind",
    "sink": "issink isgateway gateway",
    "x": "posx xpos positionx xposition xcoord xcoordinate coordx easting east",
    "y": "posy ypos positiony yposition ycoord ycoordinate coordy northing north",
    "z": "posz zpos positionz zposition zcoord zcoordinate coordz height altitude alt elevation",
    "latitude": "breitengrad latitud 위도 纬度 緯度",
    "longitude": "längengrad longitud 경도 经度 経度",
    "location": "latlon latlng latlong coordinates geopoint geopoint2d wkt geometry thegeom "
    "position pos",
    "source": "sender transmitter tx txid src from fromnode fromid fromnodeid sourceid sourcenode "
    "senderid node1 nodea enda end1 id1 u",
    "target": "receiver rx rxid dst dest destination to tonode toid tonodeid targetid targetnode "
    "destinationnode destinationid receiverid node2 nodeb endb end2 id2 v",
    "time": "timestamp datetime date lastseen",
    "chance": "probability prob p",  # `up` or `pdr`, by whether the rows have directions
    "last_seen": "lastheard lastreport lastupdated",
    "battery": "batterycapacity batterytype powersource cell",
    "report_every": "updaterate updateperiod updateinterval publishrate burstrate reportinterval "
    "reportinginterval reportingperiod",
    "parents": "parent",
    "lqi": "linkquality",
}
#: A table whose first end has one of these headings records directions, not links.
DIRECTED = frozenset({"sender", "transmitter", "tx", "txid", "senderid"})
#: These are the ends of links only as the first two headings: elsewhere they are too common.
BARE_ENDS = frozenset({("a", "b"), ("i", "j"), ("start", "end")})
#: The headings of a column that may list several nodes in a cell.
NEIGHBOUR = ("neighbor", "neighbour", "neighborid", "neighbourid")
NEIGHBOURS = (*(f"{name}s" for name in NEIGHBOUR), "neighborlist", "neighbourlist")
#: These are the ends of links only as a pair: the source, and the target or the node that heard it.
PAIRED_ENDS = (
    ("child", "parent"),
    *((heard, node) for heard in NEIGHBOUR for node in ("node", "nodeid", "id", "mote")),
)
#: Headings that would change the answer if they were used, and what their table needs for that.
_NEARLY = {
    "floor storey": "For --walls, give z: the height in metres, so about 3 for each floor",
    "mttf mtbf meanlife lifeexpectancy": "Write laws, such as exponential(5 years), under 'life'",
    "probability prob": "If it is the chance of working, rename it 'up'",
    "failureprobability failprob pfail unavailability": "Give the chance of working as 'up'",
    "loss packetloss lossrate per etx received": "For links, give the share that arrives as 'pdr'",
    "directed bidirectional direction": "Mark one-way links in a column 'one_way'",
    "neighbors neighbours": "List the links in a table with 'source' and 'target'",
}
DEGREES = frozenset({"°", "deg", "degree", "degrees", "dd", "wgs84", "decimal degrees"})

_SUFFIX = re.compile(r"(.+?)(?:[ _/]+in)?[ _/]+([^ _/]+)")


def _spellings(keys: tuple[str, ...]) -> dict[str, tuple[str, int]]:
    return {
        spelling: (key, rank)
        for key in keys
        for rank, spelling in enumerate(
            [key.replace("_", ""), *OTHER_NAMES.get(key, ()), *ALIASES.get(key, "").split()]
        )
    }


_KNOWN = {"node": _spellings(_HEADED_NODE_COLUMNS), "link": _spellings(_HEADED_LINK_COLUMNS)}


@lru_cache(maxsize=4096)
def name_and_unit(heading: str) -> tuple[str, str]:
    """Return a heading's plain name and its unit, which may be in brackets or a last word.

    >>> name_and_unit("X (km)"), name_and_unit("battery_mAh"), name_and_unit("Node ID")
    (('x', 'km'), ('battery', 'mAh'), ('nodeid', ''))
    """
    name, unit = split_heading(heading)
    if not unit and not _is_name(name) and (match := _SUFFIX.fullmatch(heading[:100])):
        stem, word = split_heading(match[1])[0], match[2]
        word = "%" if word.lower() in {"pct", "percent"} else word
        if _is_name(stem) and (word.lower() in {"%", *DEGREES} or spelled_unit(word)):
            name, unit = stem, word
    return name, spelled_unit(unit.removeprefix("in ").replace(" ", "")) or unit


@lru_cache(maxsize=256)
def spelled_unit(unit: str) -> str | None:
    """Return a unit as the table of units spells it, where only one spelling differs in case."""
    if any(unit_size(unit, dimension) for dimension in UNITS):
        return unit
    alike = {name for table in UNITS.values() for name in table if name.lower() == unit.lower()}
    return alike.pop() if len(alike) == 1 else None


def _is_name(name: str) -> bool:
    return name in _KNOWN["node"] or name in _KNOWN["link"]


def is_heading(text: str) -> bool:
    """Return whether a cell is the heading of some key."""
    return _is_name(name_and_unit(text[:200])[0])


def advice_on(heading: str) -> str | None:
    """Say how to put an unused column or attribute to use, if it bears on the answer."""
    name = name_and_unit(heading)[0]
    return next((advice for names, advice in _NEARLY.items() if name in names.split()), None)


def key_of(heading: str, part: str) -> tuple[str, int] | None:
    """Return the key that a heading of a "node" or "link" table means, and its rank."""
    return _KNOWN[part].get(name_and_unit(heading)[0])
