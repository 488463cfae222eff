"""Putting a page together: the answer, what supports it, and what it rests on."""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from meshlife.report.document import Block, Data, Heading, Table, Text, describe
from meshlife.report.node_columns import node_columns
from meshlife.report.page import rankings
from meshlife.report.page.backdrop import backdrop
from meshlife.report.page.inlining import map_script, map_style, web_file
from meshlife.report.page.marks import has_map
from meshlife.report.page.node_figures import node_figures
from meshlife.report.page.scene import scene
from meshlife.report.templating import templates

if TYPE_CHECKING:
    from meshlife.report.page.pictures import Picture
    from meshlife.report.page.tiles import TileSource

_MOST_SECTIONS_BEFORE_CHARTS = 4
_SENTENCE_END = re.compile(r"(?<=[\w%).]{4}\.) (?=[A-Z])")
_SUBJECTS = {
    "assess": "Network assessment",
    "check": "What the scans show",
    "improve": "Proposed improvements",
    "compare": "Designs compared",
    "sweep": "Settings compared",
    "calibrate": "What the measurements say",
    "fit": "Lifetimes from field records",
    "reproduce": "Published results, recomputed",
    **{name: f"The {name} model" for name in ("ring", "flow", "field", "sleep", "quorum")},
}


def render(data: Data, *, plan: Data | None = None, tiles: TileSource | None = None) -> str:
    """Return the page of a result's JSON form. Its `nodes` and `graph` may also be columns.

    `plan` is a floor plan for its map: {"url": a data URL, "bounds": two corners}. With `tiles`, a
    map in degrees fetches street tiles. Otherwise the page makes no request.
    """
    document, provenance = describe(data), data.get("provenance") or {}
    lead, *sections = split_at_headings([b for b in document.blocks if not _offers_this_page(b)])
    network = _network(data, plan, tiles)
    tabled = (n for n, blocks in enumerate(sections, 1) if Table in map(type, blocks))
    before_map = 0 if "backbone" in data else next(tabled, len(sections))
    answer, *rest = _SENTENCE_END.split(document.headline, maxsplit=1)
    details = [*document.details]
    if data.get("methods"):
        details += [Heading("Methods"), Text(data["methods"])]
    page = templates().get_template("page.html")
    return page.render(
        document=document,
        subject=_SUBJECTS.get(data["kind"], data["kind"].capitalize()),
        source=file_name(provenance),
        answer=answer,
        rest="".join(rest),
        lead=lead,
        first_sections=sections[:before_map],
        later_sections=sections[before_map:],
        details=[part for part in split_at_headings(details) if _adds(part, document.blocks)],
        charts=_charts(data),
        charts_first=network is None and _is_long(sections),
        network=network,
        provenance=list(_provenance(provenance)),
        style=web_file("page/page.css"),
    )


def _charts(data: Data) -> list[Picture]:
    if not data.get("charts"):
        return []
    from meshlife.report.page.pictures import pictures  # Matplotlib is slow to import

    return pictures(data)


def _network(data: Data, plan: Data | None, tiles: TileSource | None) -> dict[str, Any] | None:
    """Return what the map, the rankings and the table of nodes need, if the result has them."""
    if not has_map(data):
        return None
    drawn, script = scene(data), map_script()
    tiles = tiles if drawn["space"] == "degrees" else None
    under = backdrop(data, tiles) | {"plan": plan}
    network = {
        "title": "Map, after the changes" if data["kind"] == "improve" else "Map",
        "map": {"scene": drawn, "figures": node_figures(data), "backdrop": under},
        "style": map_style(),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "tile_origin": "" if tiles is None else tiles.origin,
        "loss": None,
        "causes": None,
    }
    if data["kind"] == "check":
        return network
    nodes = node_columns(data)
    loss = None if "rounds" in data else rankings.by_loss(data, nodes)
    return network | {"loss": loss, "causes": rankings.causes(nodes)}


def _is_long(sections: Sequence[Sequence[Block]]) -> bool:
    """Return whether the charts would be buried below. A few paragraphs bury nothing."""
    tabled = any(Table in map(type, blocks) for blocks in sections)
    return tabled and len(sections) > _MOST_SECTIONS_BEFORE_CHARTS


def split_at_headings(blocks: Sequence[Block]) -> list[list[Block]]:
    """Split at each heading. The first section is what comes before any."""
    sections: list[list[Block]] = [[]]
    for block in blocks:
        if isinstance(block, Heading):
            sections.append([])
        sections[-1].append(block)
    return sections


def _offers_this_page(block: Block) -> bool:
    return isinstance(block, Text) and block.aside and "--html " in block.text


def _adds(section: Sequence[Block], shown: Sequence[Block]) -> bool:
    """Return whether a section of details says anything that the summary has not."""
    return any(not isinstance(block, Heading) and block not in shown for block in section)


def file_name(provenance: Data) -> str:
    """Return the input's name without its folders: the page is for handing on."""
    path = "" if "inputs_sha256" in provenance else provenance.get("input") or ""
    return re.split(r"[/\\]", str(path))[-1]


def _provenance(provenance: Data) -> Iterator[tuple[str, str]]:
    entries = {**provenance, "input": file_name(provenance)}
    if "inputs_sha256" in entries:
        entries["input_sha256"] = ", ".join(filter(None, entries.pop("inputs_sha256")))
    if "runs" in entries:
        entries |= {"runs": f"{entries['runs']:,}"} if entries["runs"] else {"runs": "", "seed": ""}
    labels = {"version": "meshlife", "input_sha256": "SHA-256", "runs": "Simulated runs"}
    for key, value in entries.items():
        if value not in (None, ""):
            yield labels.get(key, key.replace("_", " ").capitalize()), str(value)
