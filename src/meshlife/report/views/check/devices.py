"""What `check` says of end devices, batteries and changes."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.clocks import SILENT_AFTER_S
from meshlife.report.document import Block, Data, Heading, Table
from meshlife.report.views.check.names import Names, Row, verb
from meshlife.report.wording import amount, duration, listed

_MOST_ROWS = 200
_LEVELS = {"lqi": "LQI {}", "thread": "quality {}", "snr": "{} dB", "pdr": "pdr {}"}


def rows(names: Names) -> Iterator[Row]:
    """Yield the end devices by their parents, and the devices that need a look."""
    data = names.data
    nodes, health, leaves = data["nodes"], data["health"], data["end_devices"]
    low = [f"{names.one(n)} ({nodes[n]['battery']:.0%})" for n in health["low_battery"]]
    unheard = [f"{names.one(n)} ({_unheard_for(nodes[n])})" for n in health["unheard"]]
    if leaves and data["network"]["leaves"]:
        yield from _parents(names, leaves)
    yield "Low battery", f"{names.fitted(low, 80)}." if low else ""
    yield "Unheard", f"{names.fitted(unheard, 80)}." if unheard else ""
    if weak := health["weak"]:
        yield "Weak", f"Every path has a weak link for {names.of(weak)}."


def changes(names: Names) -> Iterator[Row]:
    """Yield what is new, gone, moved or weaker."""
    data = names.data
    found = data["changes"]
    if len(data["scans"]) > 1 and not any(found.values()):
        yield "Changes", "None since the scan before."
    for key, label in (("gone", "Gone"), ("cut_off", "Lost its path"), ("new", "New")):
        if found[key]:
            yield label, f"{names.fitted([listed([node['name']]) for node in found[key]], 80)}."
    if moved := found["moved"]:
        items = [names.one(one["id"]) for one in moved]
        yield "Moved", f"{len(moved):,} changed parent: {names.fitted(items, 62)}."
    if weaker := [_fall(names, link) for link in found["weaker"]]:
        yield "Much weaker", f"{names.fitted(weaker, 80)}."


def tables(data: Data) -> Iterator[Block]:
    """Yield the end devices that moved, and all that had a parent, from those with only one."""
    names, leaves = Names(data), data["end_devices"]
    if moved := data["changes"]["moved"]:
        lines = [[one["name"], one["before"]["name"], one["after"]["name"]] for one in moved]
        yield Heading("Moved since the scan before")
        yield _capped(["End device", "From", "To"], lines, "lll")
    shown = [*leaves["one_parent"], *leaves["several_parents"]] if leaves else []
    if shown:
        nodes = data["nodes"]
        lines = [
            [
                names.one(leaf),
                names.of(nodes[leaf]["parents"], 30) or "none",
                f"{len(nodes[leaf]['parents_seen']):,}",
            ]
            for leaf in shown
        ]
        yield Heading("End devices and their parents")
        yield _capped(["End device", "Parent now", "Parents seen"], lines, "llr")


def next_step(data: Data) -> str:
    """Return the one thing to do about the devices, or ""."""
    names, leaves = Names(data), data["end_devices"]
    if low := data["health"]["low_battery"]:
        return f"Change the battery of {names.one(low[0])}."
    if leaves and leaves["no_parent"]:
        return f"Wake {names.one(leaves['no_parent'][0])}, and see whether it still reports."
    if weak := data["health"]["weak"]:
        return f"Move {names.one(weak[0])} nearer to a {names.router}, and scan again."
    if len(data["scans"]) == 1:
        return "Scan again in some days, and check the folder that holds both scans."
    return ""


def _capped(columns: list[str], lines: list[list[str]], align: str) -> Table:
    return Table(columns, lines[:_MOST_ROWS], align, omitted=len(lines[_MOST_ROWS:]))


def _parents(names: Names, leaves: Data) -> Iterator[Row]:
    several, one, none = (leaves[key] for key in ("several_parents", "one_parent", "no_parent"))
    if len(names.data["scans"]) == 1:
        doubt = " One scan cannot show if they would find another: to test, switch a parent off."
        counts = f"{len(one):,} under one parent, {len(several):,} under several, {len(none):,}"
        yield "End devices", f"{counts} under none.{doubt if one else ''}"
    else:
        counts = f"{len(several):,} seen under several parents, {len(one):,} under only one"
        yield "End devices", f"{counts}, {len(none):,} under none."
        yield "One parent", _suspicion(names, one) if one else ""
    if none:
        yield "No parent", f"{names.of(none, 60)}: asleep, or gone."


def _suspicion(names: Names, leaves: list[str]) -> str:
    """Name the end devices that may have no other parent, and say how to test that."""
    nodes = names.data["nodes"]
    said = f"{names.of(leaves, 45)} may have no other."
    for leaf in leaves:
        [parent] = nodes[leaf]["parents_seen"]
        if nodes[parent]["role"] != "sink":  # without the sink, nothing reports
            which = "it" if len(leaves) == 1 else names.one(leaf)
            test = f"switch off {names.one(parent)}, and see if {which} still reports in an hour"
            return f"{said} To test, {test}."
    return f"{said} But {verb(len(leaves), 'it hangs', 'they hang')} on {names.sink} itself."


def _unheard_for(node: Data) -> str:
    seconds = node["unheard_s"] or 0
    return duration(seconds, 2) if seconds > SILENT_AFTER_S else "unavailable"


def _fall(names: Names, link: Data) -> str:
    levels = _LEVELS[names.data["scale"]].format(
        f"{amount(link['before'])} to {amount(link['after'])}"
    )
    return f"{names.one(link['source'])} at {names.one(link['target'])} ({levels})"
