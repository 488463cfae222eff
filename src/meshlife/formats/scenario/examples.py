"""The examples that ship with the package."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple


class Example(NamedTuple):
    """An example's files, what it shows, and the command to try on it."""

    files: tuple[str, ...]
    about: str
    command: str
    network: tuple[str, ...] = ()  # the files to give to `read`, if it is a network
    today: str | None = None  # the day on which its ages and charges were noted


EXAMPLES = {
    "home": Example(
        ("home.json",), "A Zigbee2MQTT map of a home.", "assess home.json", network=("home.json",)
    ),
    "scans": Example(
        ("home-earlier.json", "home.json", "home-assistant.yaml"),
        "Two scans of that home, and sensors for Home Assistant.",
        "check home-earlier.json home.json",
        network=("home-earlier.json", "home.json"),
    ),
    "site": Example(
        ("site.toml", "motes.csv"),
        "Positions, lives and a shock.",
        "assess site.toml",
        network=("site.toml",),
    ),
    "plant": Example(
        ("plant.toml", "plant.csv"),
        "Instruments on batteries.",
        "assess plant.toml",
        network=("plant.toml",),
    ),
    "upkeep": Example(
        ("upkeep.toml", "upkeep.csv", "upkeep-failures.csv"),
        "A plant in its sixth year: the budget and the work order.",
        "assess upkeep.toml --today 2027-01-04 --runs 128",
        network=("upkeep.toml",),
        today="2027-01-04",
    ),
    "hart": Example(
        ("hart.toml",),
        "Passes the design rules, yet hangs on one node.",
        "assess hart.toml",
        network=("hart.toml",),
    ),
    "office": Example(
        ("office.toml", "office.csv"),
        "400 Thread devices.",
        "assess office.toml",
        network=("office.toml",),
    ),
    "visits": Example(
        ("visits.toml",),
        "A crew replaces dead nodes.",
        "assess visits.toml",
        network=("visits.toml",),
    ),
    "floors": Example(
        ("floors.toml", "floors.csv", "floors-walls.csv"),
        "Sensors behind the walls of two floors.",
        "assess floors.toml",
        network=("floors.toml",),
    ),
    "survey": Example(
        ("survey-nodes.csv", "survey-links.csv", "survey-drain.csv", "survey-presence.csv"),
        "Made-up measurements in a warehouse.",
        "calibrate survey-nodes.csv --measured survey-links.csv --absent unheard",
    ),
    "farm": Example(
        ("farm.toml", "farm.csv"),
        "LoRaWAN sensors and two gateways.",
        "assess farm.toml",
        network=("farm.toml",),
    ),
    "valley": Example(
        ("valley.toml", "valley.csv", "valley.tif"),
        "A LoRa mesh among made-up hills.",
        "assess valley.toml",
        network=("valley.toml",),
    ),
    "ridge": Example(
        ("ridge.toml", "ridge.csv", "ridge.epw.gz"),
        "Solar repeaters under made-up weather.",
        "assess ridge.toml",
        network=("ridge.toml",),
    ),
    "leach": Example(
        ("leach.toml",),
        "LEACH on random layouts.",
        "assess leach.toml --layouts 100",
        network=("leach.toml",),
    ),
    "failures": Example(("failures.csv",), "Field records of failures.", "fit failures.csv"),
    "ring": Example(("ring.toml",), "Battery nodes in a ring.", "ring ring.toml"),
    "flow": Example(("flow.toml",), "Events reported through relays.", "flow flow.toml"),
    "field": Example(
        ("field.toml", "field-outline.geojson"), "A large tiled field.", "field field.toml"
    ),
    "sleep": Example(("sleep.toml",), "Routers that may sleep.", "sleep sleep.toml --target 0.9"),
    "quorum": Example(("quorum.toml",), "Any two of four sensors.", "quorum quorum.toml"),
    "pallet": Example(
        ("pallet.toml",),
        "The quorum paper's 30 sensors.",
        "assess pallet.toml",
        network=("pallet.toml",),
    ),
    "pallet-star": Example(
        ("pallet-star.toml",),
        "Its fixed topology.",
        "assess pallet-star.toml",
        network=("pallet-star.toml",),
    ),
}


def example_path(name: str) -> Path:
    """Return the path of an example file that ships with the package."""
    return Path(__file__).parents[2] / "examples" / name
