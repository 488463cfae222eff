"""What `inspect --link` says of the ground: the worst obstacle, and whether a mast will do."""

from __future__ import annotations

from meshlife.model.spreads import level_spread
from meshlife.model.units import format_length
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.wording import listed

GOOD_UP = 0.9
_PLACES = ("a", "b", "both")
_AIMS = {"sight": "for a line of sight", "fresnel": "for 60% of the Fresnel zone"}


def name_of(link: Data, end: str) -> str:
    """Return the display name of the end "a" or "b", cut short if it is long."""
    return listed([link[end]["name"]])


def percent(chance: float) -> str:
    """Return a chance in whole percents, as no model of a link is finer.

    >>> [percent(p) for p in (0, 0.004, 0.456, 0.996, 1)]
    ['0%', 'under 1%', '46%', 'over 99%', '100%']
    """
    if 0 < chance < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < chance < 1 else f"{chance:.0%}"


def forecast(up: float) -> str:
    """Return a model's chance as `percent` does, but never as a certainty."""
    return percent(min(up, 0.999))


def obstacle(link: Data) -> str:
    """Say where the worst obstacle is, and how far it is in the way."""
    if link["clearance"] is None:
        return ""
    worst = link["clearance"]["obstacle"]
    above, what = worst["above_sight_m"], "clutter" if worst["clutter_m"] else "ground"
    place = (
        f"{format_length(worst['distance_m'])} from {name_of(link, 'a')}, at "
        f"{worst['latitude']:.4f}, {worst['longitude']:.4f} ({worst['ground_m']:,.0f} m high)"
    )
    if above > 0:
        return f"{what} stands {_metres(above)} above the line of sight, {place}"
    if -above >= worst["fresnel_radius_m"]:
        return f"none in the first Fresnel zone. The {what} comes nearest to it {place}"
    clear = f"{-above / worst['fresnel_radius_m']:.0%} of the Fresnel zone clear"
    return f"{what} lies {_metres(-above)} below the line of sight and leaves {clear}, {place}"


def _metres(height: float) -> str:
    return f"{height:.1f} m" if height < 100 else f"{height:,.0f} m"


def blocks(link: Data) -> list[Block]:
    """Return the table of taller masts, unless the path is clear already."""
    if link["clearance"] is None:
        return []
    masts, drawn = link["clearance"]["masts"], Text("--html PATH draws the profile.", aside=True)
    if _is_clear(masts):
        return [drawn]
    rows: dict[str, list[str]] = {}
    for mast in masts:
        if mast["aim"] != "step":
            rows.setdefault(_AIMS[mast["aim"]], []).append(_clearing(mast))
        elif mast["up"] is not None:
            rows.setdefault(f"with {mast['more_m']:g} m more", []).append(forecast(mast["up"]))
    columns = ["", *(_place(link, at) for at in _PLACES)]
    table = Table(columns, [[label, *cells] for label, cells in rows.items() if len(cells) == 3])
    told = any(mast["up"] is not None for mast in masts)
    heading = "More mast, and the up that the model then gives" if told else "More mast"
    return [Heading(heading), table, drawn]


def _is_clear(masts: list[Data]) -> bool:
    return not any(mast["more_m"] for mast in masts if mast["aim"] == "fresnel")


def _place(link: Data, at: str) -> str:
    return "at both" if at == "both" else f"at {name_of(link, at)}"


def _clearing(mast: Data) -> str:
    if not mast["more_m"]:
        return "clear"
    if mast["more_m"] >= 1000:
        return "over 1 km"
    more = f"+{_metres(mast['more_m'])}"
    return more if mast["up"] is None else f"{more}: {forecast(mast['up'])}"


def advice(link: Data) -> str:
    """Say whether a mast within reason makes a good link, if the terrain is what decides it."""
    is_fixed = link["recorded"] or link["basis"] == "stated"
    if link["clearance"] is None or is_fixed or link["why_unlinked"] in {"range", "left_out"}:
        return ""
    weaker = -level_spread("terrain").low
    if (
        link["up"] >= GOOD_UP
        and link["model"] != "calibration"
        and (link["margin_dB"] or 0) < weaker
    ):
        return f"try it on the spot: real ground may cost {weaker:g} dB more, or all its margin."
    if link["up"] >= GOOD_UP:
        return "it needs no more mast. Try it on the spot, as a model can be far off."
    masts = link["clearance"]["masts"]
    most = max(mast["more_m"] for mast in masts if mast["aim"] == "step")
    sensible = [mast for mast in masts if mast["more_m"] <= most and mast["up"] is not None]
    if not sensible:
        return ""
    if good := [mast for mast in sensible if mast["up"] >= GOOD_UP]:
        least = min(good, key=lambda mast: (_in_all(mast), -mast["up"]))
        gain = f"{_more(link, least)} gives an up of {forecast(least['up'])}"
        return f"{gain}. Try it on the spot before you build."
    best = max(sensible, key=lambda mast: (mast["up"], -_in_all(mast)))
    remedy = _new_site(link)
    if _is_clear(masts):
        return f"the path is clear, so it needs better antennas or {remedy}"
    if best["up"] < 0.5:
        return f"no mast of up to {most:g} m more will do, so this link needs {remedy}"
    gain = f"{_more(link, best)} gives an up of only {percent(best['up'])}"
    return f"{gain}, so a good link needs {remedy}"


def _new_site(link: Data) -> str:
    site, flag = ("another gateway", "sinks") if link["lorawan"] else ("a relay", "relays")
    return f"{site}. 'meshlife improve' with --add-{flag} 1 finds where one helps the network most."


def _in_all(mast: Data) -> float:
    return float(mast["more_m"] * (2 if mast["at"] == "both" else 1))


def _more(link: Data, mast: Data) -> str:
    return f"{mast['more_m']:g} m more mast {_place(link, mast['at'])}"
