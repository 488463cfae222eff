"""The records in a response of the OpenThread border router: what each device answered.

Sources: in `src/rest/` of openthread/ot-br-posix, `json.cpp` (the keys, in PascalCase before the
JSON:API and in camelCase since), `names.hpp`, `rest_generic_collection.cpp` (the envelopes and
times) and `network_diag_handler.cpp` (the flags); in openthread/openthread,
`src/core/thread/link_quality.hpp` (the margins).
"""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from meshlife.formats.base import documents
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, number_in, records, text_of
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.thread import BEST_QUALITY, ROUTER_SHIFT
from meshlife.model.errors import InputError, quoted

_LAST_ROUTER_ID, _LAST_CHILD_ID = 62, 511
_LAST_RLOC = (_LAST_ROUTER_ID << ROUTER_SHIFT) + _LAST_CHILD_ID
_MARGIN_OF_2, _MARGIN_OF_3 = 10, 20  # dB that a link of that quality exceeds
_ANSWER = Keys(
    "extAddress rloc16 route routeData routerNeighbors childTable children isBorderRouter "
    "brCounters created updated",
    "routerId mode timeout connectivity leaderData networkData ipv6Addresses iP6AddressList "
    "macCounters mACCounters mleCounters supplyVoltage channelPages maxChildTimeout eui eui64 "
    "version threadVersion vendorName vendorModel vendorSwVersion threadStackVersion isLeader "
    "hostsService isPrimaryBBR childIpv6Addresses lDevIdSubject iDevIdCert",
)
_ROUTE = Keys("routeId linkQualityIn linkQualityOut", "routeCost")
_CHILD = Keys("childId linkQuality", "timeout mode")
_NEIGHBOUR = Keys(
    "rloc16 extAddress linkMargin age",  # the router itself drops a child of too great an age
    "childId version threadVersion timeout connectionTime linkAge averageRssi lastRssi "
    "supportsErrorRate frameErrorRate messageErrorRate rxOnWhenIdle deviceTypeFTD fullThreadDevice "
    "fullNetworkData supervisionInterval queuedMessageCount cslSynchronized cslPeriod cslTimeout "
    "cslChannel",
)


class Neighbour(NamedTuple):
    """An entry of a router's tables. A quality is 0 if nothing is heard, and NaN if unknown."""

    quality_in: float  # at which the router hears it
    quality_out: float = math.nan  # at which it says that it hears the router
    address: str | None = None


class Answer(NamedTuple):
    """What one device said at one time. What it was not asked for is None."""

    rloc: int
    address: str | None
    time: float  # Unix seconds, or 0 if the response has no times
    border: bool | None
    routers: dict[int, Neighbour] | None  # by RLOC16
    children: dict[int, Neighbour] | None
    lists_all_routers: bool  # a whole route table has all, in range or not, and so its owner too


def camel_case(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record with its keys as the newer interface spells them."""
    return {key[:1].lower() + key[1:]: value for key, value in record.items()}


def answer_in(record: dict[str, Any], account: Account) -> Answer:
    """Return the answer in a record whose keys are in camelCase."""
    account.add(record, _ANSWER)
    rloc = _whole_number(record, "rloc16", _LAST_RLOC)
    time = documents.unix_time(record.get("updated") or record.get("created"))
    border = record.get("isBorderRouter")
    if not isinstance(border, bool | None):
        raise InputError(f"'isBorderRouter' is {quoted(border)}, not true or false", EXPORT_AGAIN)
    routes = _route_data(record)
    routers = _routers(routes, _neighbours(record, "routerNeighbors", account), account)
    return Answer(
        rloc=rloc,
        address=_address(record),
        time=0.0 if math.isnan(time) else time,
        border=True if "brCounters" in record else border,  # only the responder adds its counters
        routers=routers,
        children=_children(record, rloc, account),
        lists_all_routers=bool(routes) and rloc in (routers or {}),
    )


def _route_data(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the rows of the route table, which are none if it was not asked for."""
    route = record.get("route")
    rows = inner(route, "routeData") or inner(route, "RouteData") or record.get("routeData")
    if route is not None and not rows:  # it lists at least the router itself
        raise InputError("its 'route' has no 'routeData'", EXPORT_AGAIN)
    return [camel_case(row) for row in records(rows or [], "routeData")]


def _routers(
    routes: list[dict[str, Any]], neighbours: dict[int, Neighbour], account: Account
) -> dict[int, Neighbour] | None:
    """The route table has both directions of a link, and the neighbour table has the address."""
    routers = {}
    for row in routes:
        account.add(row, _ROUTE)
        rloc = _whole_number(row, "routeId", _LAST_ROUTER_ID) << ROUTER_SHIFT
        routers[rloc] = Neighbour(
            _whole_number(row, "linkQualityIn", BEST_QUALITY),
            _optional_quality(row, "linkQualityOut"),
            neighbours[rloc].address if rloc in neighbours else None,
        )
    return routers or neighbours or None  # which are empty if the router did not answer that query


def _children(record: dict[str, Any], rloc: int, account: Account) -> dict[int, Neighbour] | None:
    """Every router can give `childTable`. Only `children` has their addresses."""
    children = _neighbours(record, "children", account)
    if record.get("childTable") is None:
        return None if record.get("children") is None else children
    for row in map(camel_case, records(record["childTable"], "childTable")):
        account.add(row, _CHILD)
        child = rloc + _whole_number(row, "childId", _LAST_CHILD_ID)
        entry = children.setdefault(child, Neighbour(math.nan))
        if (quality := _optional_quality(row, "linkQuality")) > 0:  # here 0 is unknown
            children[child] = entry._replace(quality_in=quality)
    return children


def _neighbours(record: dict[str, Any], key: str, account: Account) -> dict[int, Neighbour]:
    found = {}
    for row in records(record.get(key) or [], key):
        account.add(row, _NEIGHBOUR)
        quality = _quality_at(number_in(row, "linkMargin"))
        found[_whole_number(row, "rloc16", _LAST_RLOC)] = Neighbour(quality, address=_address(row))
    return found


def _optional_quality(row: dict[str, Any], key: str) -> float:
    return _whole_number(row, key, BEST_QUALITY) if key in row else math.nan


def _quality_at(margin: float) -> float:
    """A listed neighbour is heard, and so has at least quality 1."""
    if math.isnan(margin):
        return math.nan
    if margin > _MARGIN_OF_3:
        return 3
    return 2 if margin > _MARGIN_OF_2 else 1


def _whole_number(record: dict[str, Any], key: str, most: int) -> int:
    """Return a number that is written in decimal, or as 0x1c00."""
    text = documents.required_text(record, key).lower()
    if re.fullmatch(r"0x[0-9a-f]{1,4}|[0-9]{1,5}", text):
        number = int(text, 16 if text.startswith("0x") else 10)
        if number <= most:
            return number
    cause = f"{key!r} is {quoted(record[key])}, not a whole number from 0 to {most}"
    raise InputError(cause, EXPORT_AGAIN)


def _address(record: dict[str, Any]) -> str | None:
    address = text_of(record.get("extAddress")).lower()
    if address and not re.fullmatch(r"[0-9a-f]{16}", address):
        raise InputError(f"'extAddress' is {quoted(address)}, not 16 hex digits", EXPORT_AGAIN)
    return address if address.strip("0") else None
