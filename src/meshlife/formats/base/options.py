"""The flags that say how to read a network and what to change in it, each declared once.

`meshlife COMMAND --help` imports this, so it must not need NumPy.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any, Literal

from meshlife.formats.base.encoding import parse_encoding
from meshlife.model import units
from meshlife.model.errors import check_keys, located

DEFAULT_MIN_PDR = 0.5
FROM_TRACE = ("measured", "replay")  # the words that --link-up takes in place of a chance
_NO_TABLE = "the file is not a table"


@dataclass(frozen=True)
class Flag:
    """A flag of every command that reads a network, and the keyword argument of `read`.

    One that has `parse` or `choices` bears on how a file is read: it is also a key of a scenario's
    `[read]` table, and a field of `ReadOptions`. The others change the network once it is read.
    """

    metavar: str
    help: str
    repeatable: bool = False
    sets: str | None = None  # the dotted scenario key that it stands for
    parse: Callable[[Any], Any] | None = None
    choices: tuple[str, ...] = ()
    idle_because: str | None = None  # why it changes nothing, if no reader lists it in its `USES`

    @property
    def bears_on_reading(self) -> bool:
        """Whether the readers get it."""
        return self.parse is not None or bool(self.choices)

    def parsed(self, value: Any) -> Any:
        """Return the value of a flag that bears on reading, checked."""
        if self.parse is not None:
            return self.parse(value)
        check_keys([str(value)], self.choices, "choice")
        return value


FLAGS = {
    "sink": Flag(
        "ID", "A node that collects the data, by id or name. Repeat for several.", repeatable=True
    ),
    "range": Flag(
        "LENGTH", "Link the nodes within this distance of each other: '8m'.", sets="range"
    ),
    "require": Flag(
        "KEY=VALUE",
        "What counts as working: at_least=90% (the default), reach=a,b, cluster=15, connect=all, "
        "live=connected or cover=95%. Beside it, class=A, except_class=A, delivery=99.9% and "
        "within=3s. With a name, one more to judge: 'safety: class=A reach=all target=99%'.",
        repeatable=True,
    ),
    "max_hops": Flag("N", "The most links on a path to a sink.", sets="require.max_hops"),
    "node_life": Flag(
        "LAW",
        "The life of nodes that have none: 'weibull(6 years, 1.5)', or fit:FILE for field records.",
        sets="node.life",
    ),
    "node_up": Flag("CHANCE", "The chance that a node is usable at all.", sets="node.up"),
    "link_up": Flag(
        "CHANCE",
        "The chance that a link is usable. For a trace: 'measured', or 'replay' for whole states.",
        sets="link.up",
    ),
    "sensing_range": Flag(
        "LENGTH", "How far a node senses, for --require cover.", sets="node.sensing_range"
    ),
    "battery": Flag(
        "BATTERY", "The battery of nodes that have none: '2400 mAh at 3 V'.", sets="node.battery"
    ),
    "panel": Flag(
        "POWER", "A solar panel for nodes that have a battery: '5 W'.", sets="node.panel"
    ),
    "weather": Flag("FILE", "For solar nodes: TMY3, EPW or PVGIS.", sets="weather.file"),
    "today": Flag(
        "DATE",
        "The day on which the forecast starts: 2027-04-01, or now. A table's ages, install dates "
        "and battery levels then count.",
        sets="today",
    ),
    "visit_every": Flag(
        "TIME", "A visit replaces what is dead this often: '1 year'.", sets="maintenance.every"
    ),
    "cells_below": Flag(
        "SHARE", "A visit also changes the cells below this: 30%.", sets="maintenance.cells_below"
    ),
    "horizon": Flag(
        "TIME", "With visits, plan for this long: '10 years'.", sets="maintenance.horizon"
    ),
    "report_every": Flag(
        "TIME", "How often a node sends its data: '5 min'.", sets="node.report_every"
    ),
    "protocol": Flag(
        "NAME",
        "The energy profile, such as smartmesh or zigbee: see 'meshlife presets'.",
        sets="node.protocol",
    ),
    "radio": Flag("NAME", "A radio preset, which makes links from positions.", sets="radio.preset"),
    "frequency": Flag("FREQUENCY", "The radio's, as '915 MHz'.", sets="radio.frequency"),
    "terrain": Flag(
        "FILE|FOLDER",
        "SRTM tiles or GeoTIFF: the radio's links then follow the ground.",
        sets="radio.terrain",
    ),
    "mast": Flag("LENGTH", "Over terrain, the antennas' height above it (2 m).", sets="node.mast"),
    "clutter": Flag("LENGTH", "Over terrain, the height of trees or houses.", sets="radio.clutter"),
    "walls": Flag(
        "FILE", "GeoJSON or a table of walls, which weaken the radio's links.", sets="radio.walls"
    ),
    "floor_height": Flag(
        "LENGTH",
        "With walls, from floor to floor (3 m), or false.",
        sets="radio.floor_height",
    ),
    "calibration": Flag("FILE", "What 'meshlife calibrate' learnt, in place of the presets."),
    "unsure": Flag(
        "KEY=LOW..HIGH",
        "A 95% range for what you do not know: 'node.life=2 years..18 years'. Repeatable. "
        "'none' turns all other ranges off.",
        repeatable=True,
    ),
    "links": Flag(
        "RULE",
        "How observed directions become links: either, both or directed.",
        choices=("either", "both", "directed"),
        idle_because="the file records no directions to merge",
    ),
    "min_pdr": Flag(
        "RATIO",
        "The least measured delivery ratio of a link (0.5).",
        parse=units.parse_probability,
        idle_because="the file has no measured delivery ratios",
    ),
    "seen_within": Flag(
        "TIME",
        "Drop nodes not seen within this time of the newest: '7 days'.",
        parse=partial(units.parse_quantity, dimension="time"),
        idle_because="the file does not say when its nodes were last seen",
    ),
    "column": Flag(
        "KEY=HEADING",
        "Name a table's column, by heading or number: id=KerbsideID.",
        repeatable=True,
        parse=lambda given: dict(units.parse_assignments(given, "id=KerbsideID")),
        idle_because=_NO_TABLE,
    ),
    "decimal": Flag(
        "MARK",
        "A table's decimal mark, where 1,250 leaves it open: point or comma.",
        choices=("point", "comma"),
        idle_because=_NO_TABLE,
    ),
    "dates": Flag(
        "ORDER",
        "How to read 01/02/2024: day-first or month-first.",
        choices=("day-first", "month-first"),
        idle_because=_NO_TABLE,
    ),
    "encoding": Flag(
        "NAME", "The encoding of text that is not UTF-8, such as cp1252.", parse=parse_encoding
    ),
    "format": Flag("NAME", "The file's format, where its content misleads.", parse=str),
}
READ_KEYS = tuple(name for name, flag in FLAGS.items() if flag.bears_on_reading)


def spelled(name: str) -> str:
    """Return how the command line spells a keyword argument."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Spelling:
    """How a table writes numbers and dates, as far as the user said."""

    decimal: str | None = None
    dates: str | None = None

    def __post_init__(self) -> None:
        for name in ("decimal", "dates"):
            with located(place=f"--{name}"):
                check_keys(filter(None, [getattr(self, name)]), FLAGS[name].choices, "choice")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Checked reading options. None means that the user did not say."""

    format: str | None = None
    encoding: str | None = None
    links: Literal["either", "both", "directed"] | None = None
    min_pdr: float | None = None
    measured_up: bool = False  # --link-up measured
    replay: bool = False  # --link-up replay
    series: bool = False  # the files are the scans in a folder: one mesh at several times
    outline: bool = False  # a reader may leave out all that `Scan.is_outline` allows
    seen_within: float | None = None  # seconds before the newest time in the file
    column: Mapping[str, str] = field(default_factory=dict)  # key: heading, or number from 1
    decimal: str | None = None
    dates: str | None = None
    today: date | None = None  # only with it do ages, install dates, charge and faults count

    @property
    def spelling(self) -> Spelling:
        """What the cells of a table need to know."""
        return Spelling(self.decimal, self.dates)

    @property
    def threshold(self) -> float:
        """The least mean delivery ratio at which a measured direction counts as a link."""
        return DEFAULT_MIN_PDR if self.min_pdr is None else self.min_pdr
