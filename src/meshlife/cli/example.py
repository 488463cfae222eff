"""`meshlife example`."""

from __future__ import annotations

import os
from importlib import resources

import click

from meshlife.formats.base.output import write_whole
from meshlife.model.errors import InputError, check_keys

#: Each example's files, what it shows, and the command to try on it.
EXAMPLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "home": (("home.json",), "A Zigbee2MQTT map of a home.", "assess home.json"),
    "scans": (
        ("home-earlier.json", "home.json", "home-assistant.yaml"),
        "Two scans of that home, and sensors for Home Assistant.",
        "check home-earlier.json home.json",
    ),
    "site": (("site.toml", "motes.csv"), "Positions, lives and a shock.", "assess site.toml"),
    "plant": (("plant.toml", "plant.csv"), "Instruments on batteries.", "assess plant.toml"),
    "upkeep": (
        ("upkeep.toml", "upkeep.csv", "upkeep-failures.csv"),
        "A plant in its sixth year: the budget and the work order.",
        "assess upkeep.toml --today 2027-01-04 --runs 128",
    ),
    "hart": (("hart.toml",), "Passes the design rules, yet hangs on one node.", "assess hart.toml"),
    "office": (("office.toml", "office.csv"), "400 Thread devices.", "assess office.toml"),
    "visits": (("visits.toml",), "A crew replaces dead nodes.", "assess visits.toml"),
    "floors": (
        ("floors.toml", "floors.csv", "floors-walls.csv"),
        "Sensors behind the walls of two floors.",
        "assess floors.toml",
    ),
    "survey": (
        ("survey-nodes.csv", "survey-links.csv", "survey-drain.csv", "survey-presence.csv"),
        "Made-up measurements in a warehouse.",
        "calibrate survey-nodes.csv --measured survey-links.csv --absent unheard",
    ),
    "farm": (("farm.toml", "farm.csv"), "LoRaWAN sensors and two gateways.", "assess farm.toml"),
    "valley": (
        ("valley.toml", "valley.csv", "valley.tif"),
        "A LoRa mesh among made-up hills.",
        "assess valley.toml",
    ),
    "ridge": (
        ("ridge.toml", "ridge.csv", "ridge.epw.gz"),
        "Solar repeaters under made-up weather.",
        "assess ridge.toml",
    ),
    "failures": (("failures.csv",), "Field records of failures.", "fit failures.csv"),
    "ring": (("ring.toml",), "Battery nodes in a ring.", "ring ring.toml"),
    "flow": (("flow.toml",), "Events reported through relays.", "flow flow.toml"),
    "field": (("field.toml", "field-outline.geojson"), "A large tiled field.", "field field.toml"),
    "sleep": (("sleep.toml",), "Routers that may sleep.", "sleep sleep.toml --target 0.9"),
    "quorum": (("quorum.toml",), "Any two of four sensors.", "quorum quorum.toml"),
    "pallet": (("pallet.toml",), "The quorum paper's 30 sensors.", "assess pallet.toml"),
    "pallet-star": (("pallet-star.toml",), "Its fixed topology.", "assess pallet-star.toml"),
}


@click.command()
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """Copy a shipped example into this folder. Without NAME, list them; 'all' copies every one."""
    if name is None:
        for key, (_, about, _) in EXAMPLES.items():
            click.echo(f"{key:<13}{about}")
        click.echo("\nCopy one with: meshlife example NAME")
        return
    name = next((key for key, (files, _, _) in EXAMPLES.items() if name in files), name)
    check_keys([name], [*EXAMPLES, "all"], "example")
    chosen = list(EXAMPLES) if name == "all" else [name]
    shipped = resources.files("meshlife") / "examples"
    contents = {file: (shipped / file).read_bytes() for key in chosen for file in EXAMPLES[key][0]}
    for file, content in contents.items():
        if os.path.lexists(file) and not _holds(file, content):
            raise InputError(
                "this file exists, and differs", "Move it, or use another folder.", file
            )
    for file, content in contents.items():
        write_whole(file, content)
    click.echo(f"Wrote {', '.join(contents)}. Try: meshlife {EXAMPLES[chosen[0]][2]}")


def _holds(path: str, content: bytes) -> bool:
    try:
        with open(path, "rb") as stream:
            return stream.read(len(content) + 1) == content
    except OSError:
        return False
