"""Kinds of file that people bring and that no reader takes: how to tell each, and what to do."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from meshlife.formats.base import graph_lists
from meshlife.model.errors import InputError

#: What a kind is told by. For "bytes" that is the start of the file, a character for each byte; for
#: "zip" the names of its members, one to a line; and for the others the start of its text.
Evidence = Literal["bytes", "zip", "xml", "json", "text"]


@dataclass(frozen=True)
class Foreign:
    """A kind of file that is refused by name."""

    name: str  # follows "this is"
    evidence: Evidence
    fits: Callable[[str], object]
    remedy: str
    suffix: str | tuple[str, ...] | None = None  # tells the kind too, where content alone may not
    has_columns: bool = False  # a table could look like it, and --column makes it one


def _starts(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.DOTALL).match


def _has(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.MULTILINE | re.IGNORECASE).search


def _opens(pattern: str) -> Callable[[str], object]:
    """Match the first line that is no comment."""
    return re.compile(rf"(?>\s|(?:#|%|//|c\b).*+|/\*(?s:.*?)\*/)*+(?:{pattern})", re.I).match


def _root(tag: str) -> Callable[[str], object]:
    return re.compile(rf"(?>\s|<!--.*?-->|<[?!][^>]*+>)*+<{tag}[\s>]", re.I | re.DOTALL).match


def _keys(*keys: str) -> Callable[[str], object]:
    return lambda text: all(re.search(rf'"{key}"\s*:', text) for key in keys)


def _is_yaml(text: str) -> bool:
    lines = [line for line in text.split("\n")[:200] if line.strip()[:1] not in "#"]
    if graph_lists.has_cells(lines) or all("\t" in line.strip() for line in lines):
        return False
    keyed = [line for line in lines if re.match(r"""[ -]*+[\w"'!][^:,;\t]*+:(?: |$)""", line)]
    listed = [line for line in lines if re.match(r" *+(?:- |-$)|---|\.\.\.|%YAML", line)]
    known = {*keyed, *listed}
    rest = [line for line in lines if line not in known]
    return bool(keyed) and 2 * len(rest) < len(lines) and all(line[0] == " " for line in rest)


def _via_networkx(call: str) -> str:
    return f'Convert it with NetworkX: nx.write_graphml({call}, "network.graphml").'


_PAIRS = "a CSV table with the columns source and target, and one link to a row"
_LIST_LINKS = f"Write its links as {_PAIRS}."
_TYPE_IT = "Ask for the data that it was made from, or type it into a CSV table."
_UNPACK = "Unpack it, and give the file inside."
_RESAVE = "Open it in a spreadsheet, and save it as xlsx or CSV."
_VIA_GIS = "Open it in a GIS such as QGIS, and export its points as GeoJSON or CSV."
_OR_TABLE = " If it is a table, give --format table."
_BY_COLUMN = "If each line has one link, give --column source=1 --column target=3."
_NO_TERRAIN = "Name a file of your nodes, and give terrain with --terrain, beside a --radio."
_AS_WEATHER = "Name a file of your nodes, and give this one with --weather."
_SQLITE = "SQLite format 3\0"
#: One line of hex, in which the network key is a value of type 5 and 16 bytes.
_THREAD_TLVS = r"\A(?=[0-9a-f]{90,508}\s*(Done\s*)?\Z)(..)*?0510[0-9a-f]{32}"

KINDS = (
    Foreign("a GeoPackage", "bytes", _starts(_SQLITE + ".{52}GP"), _VIA_GIS),
    Foreign(
        "a Zigbee database of ZHA (SQLite)",
        "bytes",
        _starts(_SQLITE + r".*CREATE TABLE \W?neighbors\w*\W? \(\s*device_ieee"),
        "It holds a network. Give it to `meshlife check` or `meshlife assess`, with no --format.",
    ),
    Foreign(
        "an SQLite database",
        "bytes",
        _starts(_SQLITE),
        "Leave it as it is, and export the table that you need: "
        'sqlite3 -header -csv FILE "SELECT * FROM name" > table.csv',
    ),
    Foreign(
        "Zigbee2MQTT's database of devices (JSON lines), which holds no links",
        "bytes",
        _starts(r'\{"id": ?\d+, ?"type": ?"\w+", ?"(ieeeAddr": ?"\w+", ?"nwkAddr|groupID)"'),
        "Leave it as it is. Publish 'raw' to zigbee2mqtt/bridge/request/networkmap, and save the "
        "response.",
    ),
    Foreign(
        "a TIFF image or a GeoTIFF raster",
        "bytes",
        _starts(r"II[*+]\0|MM\0[*+]"),
        f"It holds no nodes. {_NO_TERRAIN}",
    ),
    Foreign(
        "an SRTM tile of terrain heights",
        "bytes",
        lambda sample: False,  # it is bare numbers, so only its name tells
        _NO_TERRAIN,
        suffix=(".hgt", ".hgt.gz"),
    ),
    Foreign("a PDF document", "bytes", _starts(r"%PDF-\d"), _TYPE_IT),
    Foreign("an RTF document", "bytes", _starts(r"\{\\rtf"), "Save it as plain text."),
    Foreign("a PNG image", "bytes", _starts("\x89PNG\r\n"), _TYPE_IT),
    Foreign("a JPEG image", "bytes", _starts("\xff\xd8\xff"), _TYPE_IT),
    Foreign(
        "an image",
        "bytes",
        _starts(r"GIF8[79]a|RIFF.{4}WEBP|BM.{4}\0{4}.{2}\0\0|\0.{3}ftyp(hei|avi)"),
        _TYPE_IT,
    ),
    Foreign(
        "a packet capture",
        "bytes",
        _starts("\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|M<\xb2\xa1|\xa1\xb2<M|\n\r\r\n.{4}(M<|\x1a\\+)"),
        f"Export the sender and the receiver of each hop from Wireshark, as {_PAIRS}.",
    ),
    Foreign(
        "a compressed archive",  # 7-Zip, RAR, xz, bzip2, Zstandard
        "bytes",
        _starts("7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh[1-9]1AY&SY|\\(\xb5/\xfd"),
        _UNPACK,
    ),
    Foreign("a tar archive", "bytes", _starts(".{256}\0ustar"), _UNPACK),
    Foreign("a shapefile", "bytes", _starts("\0\0'\n\0{20}"), _VIA_GIS),
    Foreign("a CAD drawing", "bytes", _starts(r"AC10\d\d\0| *0\r?\nSECTION\r?\n"), _VIA_GIS),
    Foreign(
        "a Parquet or Arrow table",
        "bytes",
        _starts("PAR1\x15|ARROW1\0"),
        "Load it with pandas, and save it with to_csv(index=False).",
    ),
    Foreign(
        "a file of NumPy, MATLAB or HDF5 arrays",
        "bytes",
        _starts("\x93NUMPY|MATLAB \\d\\.\\d MAT-file|\x89HDF\r\n"),
        "Save the array that you need as CSV, from the program that wrote it.",
    ),
    Foreign(
        "a Python pickle, which is never loaded since it can run code",
        "bytes",
        _starts("\x80[\x02-\x05]"),
        "Save its content as GraphML or CSV, from the program that wrote it.",
    ),
    Foreign(
        "a Word, PowerPoint or Visio document",
        "zip",
        _has("^(word|ppt|visio)/"),
        "Copy its table into a spreadsheet, and save that as xlsx or CSV.",
    ),
    Foreign(
        "a backup of Zigbee2MQTT, which holds no links",
        "zip",
        _has(r"^coordinator_backup\.json$"),
        "Load the map on the frontend's Network page, then use Settings, Tools, Download state.",
    ),
    Foreign("an Apple Numbers document", "zip", _has(r"\.iwa$"), "Export it as xlsx or CSV."),
    Foreign("a zipped SRTM tile of terrain heights", "zip", _has(r"\.hgt$"), _NO_TERRAIN),
    Foreign("a zipped shapefile", "zip", _has(r"\.shp$"), _VIA_GIS),
    Foreign(
        "a ZIP archive",
        "zip",
        lambda names: names and not re.search(r"(?im)workbook\.(xml|bin)|^content\.xml", names),
        _UNPACK,
    ),
    Foreign(
        "a web page (HTML)",
        "xml",
        _root("(html|head|body|table|meta|div)"),
        f"If it shows a file, download the raw file. If it is a report, give the file that it was "
        f"made from. If it holds a table: {_RESAVE[0].lower()}{_RESAVE[1:]}",
    ),
    Foreign("a GEXF graph", "xml", _root("gexf"), "Export it from Gephi as GraphML."),
    Foreign("an XGMML graph", "xml", _has("cs.rpi.edu/XGMML"), "Export it as GraphML."),
    Foreign("a GPX file", "xml", _root("gpx"), _VIA_GIS),
    Foreign("OpenStreetMap data", "xml", _root("osm"), _VIA_GIS),
    Foreign("an SVG image", "xml", _root("svg"), _TYPE_IT),
    Foreign("a draw.io diagram", "xml", _root("(mxfile|mxGraphModel)"), _LIST_LINKS),
    Foreign("an Excel 2003 XML workbook", "xml", _root("Workbook"), _RESAVE),
    Foreign(
        "a saved meshlife result, not a network",
        "json",
        _starts(r'\{\s*"format":\s*\d+,\s*"kind":|\{\s*"kind":\s*"\w+",\s*"format":'),
        "Give the file that it was made from, or show it with `meshlife report`.",
    ),
    Foreign("weather from PVGIS", "json", _keys("meteo_data", "(tmy_)?hourly"), _AS_WEATHER),
    Foreign("weather from PVGIS", "text", _starts(r'"?Latitude \(decimal degrees\):'), _AS_WEATHER),
    Foreign("an EPW file of weather", "text", _has(r'^"?DESIGN CONDITIONS"?[,;\t]'), _AS_WEATHER),
    Foreign(
        "a TMY3 file of weather", "text", _has(r'^"?Date \(MM/DD/YYYY\).*\bGHI \('), _AS_WEATHER
    ),
    Foreign("a Jupyter notebook", "json", _keys("cells", "cell_type"), _via_networkx("graph")),
    Foreign("TopoJSON", "json", _has(r'"type"\s*:\s*"Topology"'), _VIA_GIS),
    Foreign("Esri JSON", "json", _keys("geometryType", "spatialReference"), _VIA_GIS),
    Foreign(
        "Cytoscape JSON",
        "json",
        _keys("elements", "data"),
        _via_networkx("nx.cytoscape_graph(data)"),
    ),
    Foreign(
        "NetworkX's adjacency JSON",
        "json",
        _keys("nodes", "adjacency"),
        _via_networkx("nx.adjacency_graph(data)"),
    ),
    Foreign(
        "a Graphviz graph (DOT), and not one of Zigbee2MQTT's",
        "text",
        _opens(r'(strict\s+)?(di)?graph(\s+(\w+|"[^"]*"))?\s*\{'),
        "Convert it with Graphviz: gv2gml FILE > network.gml",
    ),
    Foreign(
        "a router, neighbor or child table of OpenThread, which shows only one node's links",
        "text",
        _has(r"\| (ID +|Role )\| RLOC16 \| (Next Hop|Age|Timeout) "),
        "Run 'meshdiag topology children', and save all that it prints.",
        has_columns=True,
    ),
    Foreign(
        "a Thread dataset, which holds the network key (keep it private) but no links",
        "text",
        _has(rf"^Network Key: [0-9a-f]{{32}}\b|{_THREAD_TLVS}"),
        "Save 'meshdiag topology children', or the border router's /api/diagnostics.",
    ),
    Foreign(
        "a Pajek network",
        "text",
        _opens(r"(\*network.*\s+)?\*vertices\s+\d"),
        _via_networkx("nx.read_pajek(path)"),
    ),
    Foreign(
        "a DIMACS graph",
        "text",
        _opens(r"p[ \t]+(edges?|col|sp|max|min|tw)[ \t]+\d+[ \t]+\d+[ \t]*\n"),
        f"Keep the two nodes of each 'e' or 'a' line, as {_PAIRS}.",
    ),
    Foreign(
        "a Matrix Market file",
        "text",
        _starts("%%MatrixMarket"),
        _via_networkx("nx.from_scipy_sparse_array(scipy.io.mmread(path))"),
        has_columns=True,
    ),
    Foreign("a GDF graph", "text", _starts("nodedef>"), "Export it from Gephi as GraphML."),
    Foreign("a UCINET DL graph", "text", _opens(r"dl[\s,]+n\s*="), _LIST_LINKS),
    Foreign("a LEDA graph", "text", _opens(r"LEDA\.GRAPH"), _via_networkx("nx.read_leda(path)")),
    Foreign(
        "a PlantUML drawing",
        "text",
        _has("^@startuml"),
        f"From Zigbee2MQTT, ask for the 'raw' map instead. Otherwise write {_PAIRS}.",
    ),
    Foreign(
        "a Mermaid drawing",
        "text",
        _opens(r"(graph|flowchart) (TB|TD|BT|LR|RL)[ ;]*\n"),
        _LIST_LINKS,
    ),
    Foreign(
        "a dump of an SQL database",
        "text",
        _has(r"^(CREATE TABLE|INSERT INTO) .*\("),
        "Export the table that you need from the database, as CSV.",
    ),
    Foreign(
        "YAML, or a list of 'name: value' lines",
        "text",
        _is_yaml,
        f"Write a scenario in TOML (`meshlife example` has some), or {_PAIRS}.",
        has_columns=True,
    ),
    Foreign(
        "a graph in the Trivial Graph Format (TGF)",
        "text",
        graph_lists.is_tgf,
        "Export it as GraphML, or copy the lines below the '#', its links, into a new file."
        + _OR_TABLE,
    ),
    Foreign(
        "a list of links drawn as arrows",
        "text",
        graph_lists.is_arrow_list,
        f"{_LIST_LINKS} Mark one-way links in a column one_way.",
        has_columns=True,
    ),
    Foreign(
        "a Cytoscape interaction file (SIF)",
        "text",
        graph_lists.is_sif,
        f"Export it as GraphML. {_BY_COLUMN}",
        suffix=".sif",
        has_columns=True,
    ),
    Foreign(
        "an adjacency list, as NetworkX writes it",
        "text",
        graph_lists.is_adjacency_list,
        _via_networkx("nx.read_adjlist(path)") + _OR_TABLE,
        suffix=".adjlist",
        has_columns=True,
    ),
)


def refuse_known(evidence: Evidence, sample: str, path: str, *, by_columns: bool = False) -> None:
    """Refuse a file of one of the `KINDS`. `by_columns` says that the user named its columns."""
    for kind in KINDS:
        if kind.evidence != evidence or (by_columns and kind.has_columns):
            continue
        is_named_so = kind.suffix is not None and path.lower().endswith(kind.suffix)
        if kind.fits(sample) or (is_named_so and _is_no_plain_table(evidence, sample)):
            raise InputError(f"this is {kind.name}", kind.remedy, path)


def _is_no_plain_table(evidence: Evidence, sample: str) -> bool:
    return "\0" in sample if evidence == "bytes" else graph_lists.has_wide_lines(sample)
