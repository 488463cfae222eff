"""What `check` says of the backbone, and of what to buy."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Data
from meshlife.report.views.check.names import Names, Row, verb
from meshlife.report.wording import counted

_ON_SCREEN, _IN_FULL = 2, 40  # single points
_FEW_IN_FULL = 4  # routers that must fail together: more are only counted
_DOUBTS = {"one_way": "one-way", "unconfirmed": "unconfirmed"}


def headline(data: Data) -> str:
    """Return the verdict on a mesh with a sink."""
    names, backbone = Names(data), data["backbone"]
    points, sure = backbone["single_points"], data["buy"]
    if len(sure) == 1:
        verdict = f"{names.one(sure[0]['beside'])} is a single point of failure"
    elif sure:
        kind = names.kind([purchase["beside"] for purchase in sure])
        verdict = f"{counted(len(sure), kind)} are single points of failure"
    elif points:
        verdict = f"{names.of([point['id'] for point in points])} may be "
        verdict += verb(len(points), "a single point of failure", "single points of failure")
        verdict += ", but the scan lacks the neighbour tables that would tell"
    elif not backbone["routers"]:
        verdict = f"The scan shows no router: every device needs a direct link to {names.sink}"
    elif backbone["apart"] or _unheard_routers(data):
        verdict = "No router is a single point of failure"
    else:
        verdict = "No router is a single point of failure, and there is nothing to buy"
    if apart := len(backbone["apart"]):
        verdict += f". {counted(apart, 'router')} {verb(apart, 'has', 'have')} no recorded path"
    if unheard := len(_unheard_routers(data)):
        verdict += f". That counts the links of {counted(unheard, 'router')} that may be dead"
    return f"{verdict}."


def rows(names: Names) -> Iterator[Row]:
    """Yield the single points, and what it takes to split the backbone."""
    backbone = names.data["backbone"]
    if names.is_flat and not names.full:  # there, the repeaters that matter say most of it
        yield "Single points", _points_in_brief(names)
        yield "No path", "" if backbone["single_points"] else _apart(names)  # "None" would mislead
        return
    points = backbone["single_points"]
    shown = points[: _IN_FULL if names.full else _ON_SCREEN]
    for point in shown:
        rest = len(points) - len(shown) if point is shown[-1] else 0
        more = f" {rest:,} more {verb(rest, 'cuts', 'cut')} off as many or fewer." if rest else ""
        label = "Single points" if point is shown[0] else ""
        yield label, f"If {names.one(point['id'])} fails, {_lost(names, point)}{more}"
    yield "Backbone", " ".join(filter(None, [_split(names), _on_sound_links(names)]))
    yield "No path", _apart(names)


def further_rows(names: Names) -> Iterator[Row]:
    """Yield the links, whom to ask and what to buy."""
    data = names.data
    if data["backbone"]["single_points"] or names.is_flat:
        yield "To buy", _to_buy(names)
    yield "Single links", _bridges(names) if names.full or not names.is_flat else ""
    yield "Links", _links(names)
    if names.full and (unasked := data["backbone"]["ask"]):
        yield "No table from", f"{names.of(unasked)}."


def next_step(data: Data) -> str:
    """Return what would most help the backbone, or ""."""
    names, backbone = Names(data), data["backbone"]
    if data["buy"]:
        first = data["buy"][0]["beside"]
        spare = f"put a second {names.kind([first])} near it"
        return f"Keep {names.one(first)} powered, and {spare}. Then scan again."
    if names.is_flat:
        ask = names.of(backbone["ask"], 45)
        return f"Get a neighbour table or a traceroute from {ask}." if ask else ""
    doubted = [node for point in backbone["single_points"] for node in point["ask"]]
    if silent := doubted or backbone["apart"] or _unheard_routers(data):
        return f"See that {names.one(silent[0])} has power, and scan again."
    return ""


def _unheard_routers(data: Data) -> list[str]:
    """Return the routers that have a path, though they are unheard."""
    apart = set(data["backbone"]["apart"])
    unheard = (node for node in data["health"]["unheard"] if node not in apart)
    return [node for node in unheard if data["nodes"][node]["role"] == "router"]


def _lost(names: Names, cut: Data) -> str:
    count = cut["count"]
    who = names.of(cut["cuts_off"], 45, count)
    if cut["ask"]:
        return f"{who} may be cut off, but {verb(count, 'it', 'not all')} gave {_table(count)}."
    return f"{who} {verb(count, 'is', 'are')} cut off."


def _table(count: int) -> str:
    return verb(count, "no neighbour table", "a neighbour table")


def _points_in_brief(names: Names) -> str:
    points = names.data["backbone"]["single_points"]
    if not points:
        return f"None. {_split(names)}"
    sure, worst = len(names.data["buy"]), points[0]
    kinds = {"by the neighbour tables": sure, "suspected": len(points) - sure}
    counts = ", and ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
    lost = f"{'may cut' if worst['ask'] else 'cuts'} off {counted(worst['count'], 'other')}"
    return f"{counts}. The loss of {names.one(worst['id'])} {lost}."


def _split(names: Names) -> str:
    backbone = names.data["backbone"]
    split = backbone["split"]
    if backbone["single_points"] or backbone["routers"] == len(backbone["apart"]):
        return ""
    if split is None:
        to = "every other" if "talk" in names.data else names.sink
        which = " with a path" if backbone["apart"] else ""
        return f"Every {names.router}{which} has a direct link to {to}."
    many = counted(split["count"], names.kind(split["routers"]))
    if not split["routers"]:
        return f"At least {many} must fail together to cut another off."
    is_named = split["count"] <= (_FEW_IN_FULL if names.full else 2)
    such = f", such as {names.of(split['routers'], 70)}" if is_named else ""
    return f"{many} must fail together to cut another off{such}."


def _on_sound_links(names: Names) -> str:
    backbone = names.data["backbone"]
    sound, split = backbone["sound"], backbone["split"]
    worse = []
    if len(sound["apart"]) + len(backbone["apart"]) == backbone["routers"] > 2:
        worse.append(f"no {names.router} would have a path")
    elif apart := sound["apart"]:
        worse.append(f"{names.of(apart, 35)} would have no path")
    if points := [point["id"] for point in sound["single_points"]]:
        such = verb(len(points), "is a single point", "are single points")
        worse.append(f"{names.of(points, 35)} {such}{' too' if backbone['single_points'] else ''}")
    if not worse and (less := sound["split"]) and (not split or less["count"] < split["count"]):
        worse.append(f"it takes {less['count']}{'' if less['routers'] else ' or more'}")
    return f"On confirmed, good links alone, {'; '.join(worse)}." if worse else ""


def _apart(names: Names) -> str:
    apart = names.data["backbone"]["apart"]
    return f"The scan shows no way from {names.of(apart, 40)} to {names.sink}." if apart else ""


def _bridges(names: Names) -> str:
    """On one screen, leave out those that a single point already accounts for."""
    backbone = names.data["backbone"]
    known = set() if names.full else {point["id"] for point in backbone["single_points"]}
    bridges = [one for one in backbone["bridges"] if one["source"] not in known]
    items = [
        f"{names.one(one['target'])}{_behind(one['count'] - 1)} to {names.one(one['source'])}"
        for one in bridges[:_IN_FULL]
    ]
    return f"No other way is recorded for {names.fitted(items, 55, len(bridges))}." if items else ""


def _behind(count: int) -> str:
    return f" (with {count:,} behind it)" if count else ""


def _links(names: Names) -> str:
    links = names.data["backbone"]["links"]
    total = links["confirmed"] + sum(links[kind] for kind in _DOUBTS)
    if not total:
        return ""
    confirmed = links["confirmed"]
    kinds = ["all confirmed" if confirmed == total else f"{confirmed:,} confirmed"]
    kinds += [f"{links[kind]:,} {word}" for kind, word in _DOUBTS.items() if links[kind]]
    weak = f"; {links['weak']:,} weak" if links["weak"] else ""
    text = f"{total:,} between {names.router}s: {', '.join(kinds)}{weak}."
    if names.full:
        text += (
            " A confirmed link was heard at both ends. A one-way link is missing from the table of "
            "one end, which may just be full. An unconfirmed one has an end that gave no table."
        )
    return text


def _to_buy(names: Names) -> str:
    if buy := [purchase["beside"] for purchase in names.data["buy"]]:
        each = "" if len(buy) == 1 else "each of "
        return f"A second {names.kind(buy)} near {each}{names.of(buy)}."
    if names.data["backbone"]["single_points"]:
        return "Nothing yet: the missing neighbour tables may show other ways."
    return "Nothing."
