"""The formats by name, and which of them a file is."""

from __future__ import annotations

import importlib
import re
from dataclasses import dataclass
from functools import partial
from typing import Literal, Protocol, cast

from meshlife.formats.base import foreign
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, check_keys
from meshlife.model.network import Network


@dataclass(frozen=True)
class Format:
    """A kind of file that holds a network, and what follows from a network being of that kind."""

    name: str  # as `--format` takes it
    module: str  # its `Reader`, within this package
    content: tuple[str, ...]  # the values of `content_kind` for which that reader is asked
    wired: bool = False  # its links are likely cables, so that one could be added anywhere
    one_coordinator: bool = False  # its protocol allows a single sink
    sinkless: bool = False  # its protocol needs none
    scanned: bool = False  # it shows the links that were seen at one time, and there may be more
    catch_all: bool = False  # its reader would try any file of that content
    series: bool = False  # several such files are one mesh at several times, and are not pooled
    modem: str | None = None  # the Meshtastic preset that it has unless the file names one


_zigbee = partial(Format, one_coordinator=True, scanned=True)
_lora = partial(Format, sinkless=True, scanned=True)
_meshtastic = partial(_lora, modem="LONG_FAST")
_IN_ORDER_OF_DETECTION = (
    Format("kml", "graphs.kml", ("xml", "binary")),  # KMZ is a ZIP archive, as workbooks are
    _zigbee("zigpy", "devices.zigpy", ("database",), series=True),
    _zigbee("zigbee2mqtt-state", "devices.zigbee2mqtt_state", ("binary", "json"), series=True),
    Format("workbook", "sheets.workbook", ("binary",), catch_all=True),
    # As text, its JSON follows the MQTT topic.
    _zigbee("zigbee2mqtt", "devices.zigbee2mqtt", ("json", "text")),
    _zigbee("zha-toolkit", "devices.zha_toolkit", ("json",), series=True),
    _zigbee("zha", "devices.zha", ("json",)),
    # These three may be no single JSON document, so they come before readers that parse one.
    Format("k7", "devices.k7", ("json",)),  # its first line is JSON
    Format("matter", "devices.matter", ("json",), scanned=True, series=True),
    _meshtastic("traceroutes", "devices.traceroutes", ("json", "text")),
    Format("otbr", "devices.otbr", ("json",), scanned=True, series=True),
    _meshtastic("meshview", "devices.meshview", ("json",)),
    _meshtastic("malla", "devices.malla", ("json",)),
    _lora("corescope", "devices.corescope", ("json",)),
    _lora("meshcore", "devices.meshcore", ("json",)),
    _meshtastic("meshtastic", "devices.meshtastic", ("json", "text")),
    Format("geojson", "graphs.geojson", ("json",)),
    Format("node-link", "graphs.node_link", ("json",)),
    Format("iotlab", "devices.iotlab", ("json",)),
    Format("graphml", "graphs.graphml", ("xml",), wired=True),
    Format("cooja", "devices.cooja", ("xml",)),
    _zigbee("zigbee2mqtt-dot", "devices.zigbee2mqtt_dot", ("json", "text")),
    Format("openthread", "devices.openthread", ("text",), scanned=True),
    Format("sndlib", "graphs.sndlib", ("text", "xml"), wired=True),
    Format("gml", "graphs.gml", ("text",), wired=True),
    Format("relnet", "graphs.relnet", ("text",), wired=True),
    Format("meshtasticator", "devices.meshtasticator", ("text",), sinkless=True),
    Format("scenario", "scenario.syntax", ("text",)),
    Format("table", "tables.reader", ("text",), catch_all=True),
)
FORMATS = {known.name: known for known in _IN_ORDER_OF_DETECTION}
_BUILT = Format("", "", ())  # of a network that no file holds
_JSON = re.compile(r'\{|\[\s*(?:[\[{\]]|"[^"\n]*"\s*,|[-\d.]+\s*,|$)')
_TOML_ARRAY = re.compile(r"\[\[\s*[A-Za-z]")


class Reader(Protocol):
    """What the module of a format offers."""

    def sniff(self, source: Source) -> bool:
        """Return whether the content is of this format."""

    def read(self, source: Source, options: ReadOptions) -> Network:
        """Return the network, with a note for everything dropped or guessed."""


def format_of(network: Network) -> Format:
    """Return the format that a network was read from."""
    return FORMATS.get(network.origin.format or "", _BUILT)


def reader(name: str) -> Reader:
    """Return the module of a format."""
    check_keys([name], FORMATS, "format")
    return cast(Reader, importlib.import_module(f"meshlife.formats.{FORMATS[name].module}"))


def content_kind(source: Source) -> Literal["database", "binary", "json", "xml", "text"]:
    """Return the kind of content, by the first characters. "binary" is a workbook or an archive."""
    if source.is_database:
        return "database"
    if source.is_workbook:
        return "binary"
    if _JSON.match(source.head) and not _TOML_ARRAY.match(source.head):
        return "json"
    if re.match(r'(?>//.*\n)++\s*+[\[{]\s*+["{]', source.head):
        return "json"  # with a comment, which is better refused as JSON than read as a table
    return "xml" if source.head.startswith("<") else "text"


def detect(source: Source, *, by_columns: bool = False) -> str:
    """Return the name of the file's format, judged by content, or refuse it as what it is.

    `by_columns` says that the user named columns, and so takes the file for a table.
    """
    kind = content_kind(source)

    def refuse_foreign() -> None:
        if kind == "database":
            source.refuse_known_bytes()
        elif kind == "binary":
            foreign.refuse_known("zip", "\n".join(source.members), source.path)
        else:
            foreign.refuse_known(kind, source.head, source.path, by_columns=by_columns)

    if kind == "xml":  # before a reader parses it: a web page is seldom valid XML
        refuse_foreign()
    asked = [name for name, known in FORMATS.items() if kind in known.content]
    for name in asked:
        if FORMATS[name].catch_all:
            refuse_foreign()
        if reader(name).sniff(source):
            return name
    refuse_foreign()
    if kind in {"json", "xml"}:
        _ = source.json() if kind == "json" else source.xml()  # damage is the likelier cause
    raise InputError(
        f"this {kind.upper()} holds no network in a known format",
        f"The known ones are {', '.join(asked)}. Name one with --format to see what it lacks, "
        "or save the nodes or links as CSV.",
        file=source.path,
    )
