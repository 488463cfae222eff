"""The summary of `inspect --link`: a verdict on one pair, its budget, and what is in the way."""

from __future__ import annotations

from typing import Any

from meshlife.model.units import format_length
from meshlife.report.document import Block, Data, Document, Heading, Table
from meshlife.report.views import link_masts
from meshlife.report.views.link_masts import GOOD_UP, forecast, name_of, percent
from meshlife.report.wording import counted, listed

_WALLS_ON_SCREEN = 3
_MODELS = {
    "range": "the range",
    "terrain": "terrain (ITU-R P.1812)",
    "walls": "walls (COST 231)",
    "terrain and walls": "terrain and walls (ITU-R P.1812, COST 231)",
    "calibration": "the calibration",
}
_UNDER_A_FIT = {"diffraction": "terrain", "walls": "walls"}  # by the cause of a loss
_SCALES = {"snr": "SNR {:.3g} dB", "lqi": "LQI {:.0f}", "thread": "link quality {:g} of 3"}
_UNLINKED = {
    "unrecorded": "no known link. The input lists none, and no range or radio makes links.",
    "no_position": "no known link. The input lists none, and a position is lacking.",
    "unmeasured": "no known link. It was not measured, and no fitted path loss applies to it.",
    "star": "no link. Under LoRaWAN, a link joins one node and one gateway.",
    "range": "no link, by the range. They are too far apart.",
    "unheard": "no link, as measured. Too little was heard.",
    "weak": "no link, by {model}. It would be up under 1% of the time, so assess leaves it out.",
    "left_out": "no link, though {model} allows one. It was removed, or is past a limit.",
}


def describe(data: Data) -> Document:
    """Give the verdict, then the figures behind it, then what a taller mast would do."""
    link = data["link"]
    facts = Table(["", ""], [[label, text] for label, text in _facts(link).items() if text], "ll")
    brief: list[Block] = [facts, *link_masts.blocks(link)]
    return Document(
        _headline(link),
        [*brief, *_all_walls(link["walls"])],
        data["warnings"],
        data["assumptions"],
        brief=brief,
        next_step=link_masts.advice(link) or _next_step(data),
    )


def table(link: Data) -> tuple[list[str], list[list[Any]]]:
    """Return one row for each figure of the budget."""
    losses = {f"{cause}_loss_dB": loss for cause, loss in link["losses_dB"].items()}
    keys = ("path_loss_dB", "tx_power_dBm", "sensitivity_dBm", "margin_dB", "scatter_dB")
    chances = ("up", "up_back", "pdr", "pdr_back")
    figures = {"distance_m": link["distance_m"], **losses}
    figures |= {key: link[key] for key in (*keys, *chances)}
    return ["figure", "value"], [list(row) for row in figures.items()]


def _headline(link: Data) -> str:
    ends = f"{name_of(link, 'a')} to {name_of(link, 'b')}"
    if not link["links"]:
        return f"{ends}: {_UNLINKED[link['why_unlinked']].format(model=_model(link))}"
    up, pdr, way = link["up"], link["pdr"], ""
    if up and not link["up_back"]:
        way = " this way only"
    elif link["up_back"] and not up:
        up, pdr, way = link["up_back"], link["pdr_back"], " the other way only"
    lossy = f" Only {percent(pdr)} of its frames arrive." if pdr is not None and pdr < 0.5 else ""
    if link["basis"] == "default":
        source = "as recorded" if link["recorded"] else f"by {_model(link)}"
        assumed = "Nothing says how often it is up, so it counts as always up."
        return f"{ends}: linked{way}, {source}. {assumed}{lossy}"
    grade = "a lossy link" if lossy and up >= GOOD_UP else _grade(up)
    return f"{ends}: {grade}{way}, up {_chance(link, up)}, {_source(link)}.{lossy}"


def _chance(link: Data, up: float) -> str:
    return forecast(up) if link["basis"] == "model" else percent(up)


def _grade(up: float) -> str:
    if up >= GOOD_UP:
        return "a good link"
    return "a doubtful link" if up >= 0.5 else "a poor link"


def _source(link: Data) -> str:
    if link["basis"] == "model":
        return f"by {_model(link)}"
    if link["basis"] == "measured":
        return "as measured"
    return "as recorded" if link["recorded"] else f"as stated for links by {_model(link)}"


def _model(link: Data) -> str:
    name = str(_MODELS.get(link["model"], link["model"]))
    under = [kind for cause, kind in _UNDER_A_FIT.items() if cause in link["losses_dB"]]
    if link["model"] == "calibration" and under:
        name += f" on {_MODELS[' and '.join(under)]}"
    if "environment" in link["assumed"]:
        name += " in a guessed environment,"
    if not link["scatter_dB"]:
        return name.removesuffix(",")
    basis = "assumed " if "scatter" in link["assumed"] else ""
    return f"{name} with {link['scatter_dB']:.2g} dB of {basis}scatter"


def _facts(link: Data) -> dict[str, str]:
    return {
        "Distance": _distance(link),
        "Loss": _loss(link),
        "Walls": _some_walls(link["walls"]),
        "Radios": _radios(link),
        "Margin": _margin(link),
        "Heard": _heard(link),
        "Up": _up(link),
        "Frames": _frames(link),
        "Roles": _roles(link),
        "Obstacle": link_masts.obstacle(link),
    }


def _distance(link: Data) -> str:
    if link["distance_m"] is None:
        return "not known, for lack of a position"
    text, ends = format_length(link["distance_m"]), (link["a"], link["b"])
    if link["a"]["mast_m"] is not None:
        text += f", between masts of {ends[0]['mast_m']:g} m and {ends[1]['mast_m']:g} m"
    if ranges := [end["range_m"] for end in ends if end["range_m"] is not None]:
        text += f"; the range is {format_length(min(ranges))}"
    return text


def _loss(link: Data) -> str:
    if link["path_loss_dB"] is None:
        return ""
    total, losses = f"{link['path_loss_dB']:.1f} dB", link["losses_dB"]
    if len(losses) == 1:
        return f"{total}, by distance"
    parts = (f"{cause} {loss:.1f}" for cause, loss in losses.items())
    return f"{total}: {', '.join(parts)}"


def _some_walls(walls: list[Data]) -> str:
    shown = [f"{listed([w['name']])} ({w['loss_dB']:.3g} dB)" for w in walls[:_WALLS_ON_SCREEN]]
    rest = f" and {len(walls) - len(shown):,} more" if len(walls) > len(shown) else ""
    return ", ".join(shown) + rest


def _all_walls(walls: list[Data]) -> list[Block]:
    rows = [[wall["name"], wall["material"] or "", f"{wall['loss_dB']:.1f}"] for wall in walls]
    heading = Heading(f"{counted(len(walls), 'wall')} on the way")
    return [heading, Table(["wall", "material", "dB"], rows, "llr")] if walls else []


def _radios(link: Data) -> str:
    if link["tx_power_dBm"] is None:
        return ""
    sender = name_of(link, "a" if link["sender"] == link["a"]["id"] else "b")
    gains = " and ".join(f"{link[end]['antenna_gain_dB']:g}" for end in "ab")
    rate = f" at LoRaWAN's SF{link['spreading_factor']}" if link["spreading_factor"] else ""
    return (
        f"{link['tx_power_dBm']:g} dBm from {sender}, antenna gains of {gains} dB, "
        f"sensitivity {link['sensitivity_dBm']:g} dBm{rate}"
    )


def _margin(link: Data) -> str:
    if link["margin_dB"] is None:
        return ""
    text = f"{link['margin_dB']:+.1f} dB"
    if link["model"] == "calibration":
        text += " over the level at which half of the frames arrive"
    if link["scatter_dB"] is None:
        return text
    basis = "an assumed" if "scatter" in link["assumed"] else "a"
    return f"{text}, with {basis} scatter of {link['scatter_dB']:.2g} dB"


def _heard(link: Data) -> str:
    if (scale := _SCALES.get(link.get("scan_scale", ""))) is None:
        return ""
    readings = {"there": link["scan_quality"], "back": link["scan_quality_back"]}
    ways = [f"{scale.format(value)} {way}" for way, value in readings.items() if value is not None]
    return f"{' and '.join(ways)}, in the scan" if ways else ""


def _up(link: Data) -> str:
    if not link["links"]:
        modelled = link["model_up"]
        alone = f"; the model alone gives {forecast(modelled)}" if modelled else ""
        return f"taken as 0%{alone}"
    text = _both_ways(_chance(link, link["up"]), _chance(link, link["up_back"]))
    if link["basis"] == "default":
        text = f"assumed to be {text}"
    if link["links"] > 1:
        text += f", over {link['links']:,} links"
    if link["basis"] == "model" or link["model_up"] is None:
        return text
    if link["basis"] == "measured" and link["model"] == "calibration":
        return f"{text}, from the measured delivery"
    whose = "The recorded link" if link["recorded"] else "Its own value"
    return f"{text}. {whose} wins over {_model(link)}, which gives {forecast(link['model_up'])}"


def _frames(link: Data) -> str:
    shares = [percent(link[key]) for key in ("pdr", "pdr_back") if link[key] is not None]
    return f"{_both_ways(shares[0], shares[-1])} arrive while it is up (pdr)" if shares else ""


def _roles(link: Data) -> str:
    are_leaves = link["a"]["role"] == link["b"]["role"] == "leaf"
    return "both are leaves, so neither relays for the other" if are_leaves else ""


def _both_ways(forth: str, back: str) -> str:
    return forth if forth == back else f"{forth} there and {back} back"


def _next_step(data: Data) -> str:
    if data["link"]["why_unlinked"] == "unrecorded" and data["link"]["distance_m"] is not None:
        return "add --radio or --range, to see what their positions allow."
    return str(data["next_command"])
