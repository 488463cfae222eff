"""What a forecast takes for granted and what it cannot know, in everyday words."""

from __future__ import annotations

import re
from collections.abc import Iterator

from meshlife.report.document import Data
from meshlife.report.screen import first_sentence
from meshlife.report.views.assess import plausible
from meshlife.report.views.handout import budget, figures
from meshlife.report.views.visits import calendar_time
from meshlife.report.wording import counted, joined

#: The guesses whose own wording is for specialists.
_CONDITIONS = {
    "presets": "the devices and the site match typical published figures",
    "surroundings": "radio signals follow a model of the terrain or walls, which nobody measured",
    "hop_limit": "readings may be relayed any number of times",
    "wear_out": "the failure records are a fair guide to older devices",
    "unseen_links": "the network scan shows every radio link",
    "no_repairs": "nobody replaces a failed device",
    "marks": "the failure records were read as they were meant",
    "decimal": "the failure records were read as they were meant",
}
#: The unsure inputs, by a word of their name.
_UNKNOWNS = {
    "life": "how long the hardware lasts",
    "levels": "how much charge the batteries really hold",
    "signal": "how strong the radio signals are on site",
    "range": "how far the radios reach",
    "current": "how much power the devices draw",
    "drain": "how much power the devices draw",
    "links": "how good the radio links are",
    "trace": "how the radio links vary over time",
    "presence": "how often devices drop out for a while",
}
_PRICES = {"visit": "a visit", "node": "a device", "sink": "a gateway", "cell": "a battery"}
_POINTER = re.compile(r" \((?:see |--)[^()]*\)")


def conditions(data: Data) -> list[str]:
    """Return the guesses that decide the answer, as clauses."""
    guesses = (plausible.conditions(data) if plausible.leads(data) else data).get("guesses", ())
    return list(dict.fromkeys(_CONDITIONS.get(one["kind"], one["condition"]) for one in guesses))


def assumptions(data: Data) -> Iterator[str]:
    """Yield what is unknown, and then what is taken of the start, the upkeep and the prices."""
    if data["summary"]["invented_life"]:
        yield "Not known: how long the devices last."
    elif "plausible" in data:
        yield _unknowns(data["plausible"]["inputs"])
    else:
        yield "Every input is taken as exact. Any range shows only the noise of the simulation."
    if data["summary"]["ages"] and not data["summary"]["invented_life"]:
        yield _start(data)
        yield _upkeep(data)
    if (total := budget.of(data).get("total")) and total["cost"] is not None:
        yield _prices(total.get("prices", {}), budget.of(data))
    if lasting := data["summary"].get("sinks_that_never_fail"):
        yield _lasting_gateways(lasting, len(data["network"]["sinks"]))
    yield (
        "Devices fail independently, apart from any common causes that were stated. Other events, "
        "such as a site-wide power cut or new radio interference, are left out."
    )


def _lasting_gateways(count: int, total: int) -> str:
    who = "The gateway is" if total == 1 else "The gateways are"
    if count < total:
        who = f"Of the {total:,} gateways, {counted(count, 'is', 'are')}"
    return f"{who} assumed never to break down."


def _unknowns(inputs: list[Data]) -> str:
    first, *others = dict.fromkeys(map(_unknown, inputs))
    if not others:
        return f"Not known exactly: {first}. The ranges allow for that."
    lead = f"above all {first}, and also" if inputs[0]["share"] else f"{first}, and"
    return f"Not known exactly: {lead} {joined(others)}. The ranges allow for these."


def _unknown(doubt: Data) -> str:
    last = doubt["name"].rpartition(".")[2]
    known = (_UNKNOWNS[word] for word in re.split("[ _]", last) if word in _UNKNOWNS)
    return next(known, f"the {last.replace('_', ' ')}")


def _start(data: Data) -> str:
    keys = set(data["summary"].get("state_keys", ()))
    ages = "have their stated ages" if keys & {"age", "installed"} else "are new"
    charge = "hold their stated charge" if "charge" in keys else "are full"
    down = " Some are out of order already." if figures.some_are_down(data) else ""
    return f"At the start, the devices {ages}, and any batteries {charge}.{down}"


def _upkeep(data: Data) -> str:
    if "maintenance" not in data:
        if "sun" in data:
            return "Solar devices go dark while their batteries are empty, and return with the sun."
        return "Nobody repairs or replaces anything."
    upkeep = data["maintenance"]
    work = "replaces every failed device"
    if upkeep["cells_per_visit"] is not None:
        work += f" and {budget.batteries_changed(upkeep)}"
    every = calendar_time(upkeep["every_s"]).removeprefix("1 ")
    return f"A visit every {every} {work}. Nothing is repaired between visits."


def _prices(prices: Data, upkeep: Data) -> str:
    stated = [f"{prices[key]:,.15g} for {what}" for key, what in _PRICES.items() if key in prices]
    said = f"Prices are {joined(stated) if stated else 'as stated'}, with no inflation."
    used = ["visit", *(part for part in ("node", "cell") if _is_used(upkeep["total"], part))]
    if stated and (missing := [_PRICES[key] for key in used if key not in prices]):
        return f"{said} No price was given for {' or '.join(missing)}, so the budget is too low."
    return said


def _is_used(total: Data, part: str) -> bool:
    return bool(total[f"{part}s"]["value"])


def cautions(data: Data) -> list[str]:
    """Return the gist of every warning, without its remedy."""
    return list(dict.fromkeys(_POINTER.sub("", first_sentence(text)) for text in data["warnings"]))
