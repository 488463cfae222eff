"""What a heading in a table of field records means.

The headings of other tools are those of `lifelines/datasets/` (lifelines), `Convert_data.py`
(reliability), `surpyval/datasets/` (SurPyval) and the manual of `Surv` (R's survival).
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from meshlife.formats.sheets.sheet import split_heading
from meshlife.model.units import unit_size

#: Each key, and the headings that mean it, without case, spaces, units or the word "date".
HEADINGS = {
    "age": "age life lifetime duration time t ttf timetofailure tofailure inservice runtime uptime "
    "operating operatingtime service servicelife timeinservice ageatfailure",
    "failed": "failed event observed dead died failure hasfailed isfailed isdead",
    "censored": "censored suspended survived survivor alive working running stillworking "
    "rightcensored iscensored",
    "status": "status state outcome",
    "count": "count quantity qty n units motes nodes devices sensors frequency",
    "installed": "installed install installation deployed deployment commissioned start started "
    "firstreport firstseen",
    "failed_on": "failedon fail death",
    "ended": "end ended stop stopped removed removal retired replaced decommissioned",
    "last_seen": "lastseen lastreport lastheard lastreading lastcontact",
    "until": "until asof traceend observeduntil checked lastchecked exported censor",
    "after": "after lower low left from min lastok lastworking failedafter",
    "by": "by upper high right to max foundfailed founddead failedby",
}
#: Headings that yield to those above. If such a column cannot be used, it only gets a warning.
WEAK_HEADINGS = {
    "age": "stateend",
    "failed": "e delta eventobserved eventflag failedflag failureflag broken faulty",
    "censored": "suspension active isactive isalive isworking operational stillrunning stillalive "
    "stillinservice censoredflag",
    "censoring": "censor cens censoring c censorcode censoringcode censorflag censoringflag "
    "censorindicator censoringindicator censorstatus censoringstatus censoringtype cnsr",
    "status": "fs fors sf fc forc statefors condition result eventtype currentstatus "
    "failuresuspension failureorsuspension",
    "count": "counts freq weights weight number num pcs pieces numberinstate numberunits nounits "
    "numunits nunits unitcount numberevents numberitems numbernodes numberdevices numbersensors",
    "failures": "failures deaths numberfailed numberfailures nfailed nfailures nevent",
    "survivors": "survivors suspensions numbersurvived numbersurvivors numbercensored "
    "numbersuspended numbersuspensions numberrightcensored ncensored ncensor",
    "entry": "entry entryage ageentry lateentry tstart t0 time0 time1 startage agestart "
    "begin tl truncation lefttruncation lefttruncated observedfrom observedsince observationstart "
    "watchedfrom watchedsince monitoredfrom monitoredsince monitoringstart trackedfrom "
    "trackedsince recordsfrom recordedfrom",
    "ended": "exit exitage ageexit tstop tend t1 time2 stopage agestop endage ageend",
    "id": "id tag serial serialnumber serialno sn unit unitid node nodeid device deviceid sensor "
    "sensorid subject asset assetid mac",
}
_DATE_WORDS = {"date", "on", "at", "of", "timestamp", "datetime", "utc", "time"}


def _by_word(headings: Mapping[str, str]) -> dict[str, str]:
    return {word: key for key, words in headings.items() for word in words.split()}


_KEYS, _WEAK_KEYS = _by_word(HEADINGS), _by_word(WEAK_HEADINGS)


class Meaning(NamedTuple):
    """The key that a heading stands for, its unit of time or "", and whether it is a weak one."""

    key: str | None
    unit: str
    weak: bool


def meaning(heading: str) -> Meaning:
    """Return what a heading means.

    >>> meaning("Days in service"), meaning("Number of units")
    (Meaning(key='age', unit='days', weak=False), Meaning(key='count', unit='', weak=True))
    """
    key, unit = _parse(heading, _KEYS)
    return Meaning(key, unit, False) if key else Meaning(*_parse(heading, _WEAK_KEYS), True)


def is_heading(text: str) -> bool:
    """Return whether this is a heading of field records. A weak one may also be a cell, as "C"."""
    found = meaning(text)
    return found.key is not None and not (found.weak and found.key in {"censoring", "id"})


def aside(heading: str) -> str:
    """Return a heading from its first bracket on, in lower case."""
    return re.sub(r"^[^(\[]*", "", heading[:200]).lower()


def _parse(heading: str, keys: Mapping[str, str]) -> tuple[str | None, str]:
    name, unit = split_heading(heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", heading[:200]))
    words = re.findall(r"[^\W_]+", spaced.lower())
    unit = unit.lower() if unit_size(unit.lower(), "time") else ""
    if name in keys:
        return keys[name], unit
    for word in reversed(words):
        alone = len(words) == 1 and not word.endswith("s")  # "day" or "year" may be a date's part
        if not unit and unit_size(word, "time") and not alone:
            unit = word
            words.remove(word)
    rest = "".join(word for word in words if word not in _DATE_WORDS)
    if unit and rest in {"", "in"}:
        return "age", unit
    key = keys.get("".join(words)) or keys.get(rest)
    if key in {"failed", "censored"} and unit:
        return "age", unit
    if key == "failed" and rest != "".join(words):
        return "failed_on", unit
    return key or (
        words[-1] if words and words[-1] in {"after", "by"} and words[2:] else None
    ), unit
