"""What `check` says of a mesh without a sink."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.check.names import Names, Row, verb
from meshlife.report.wording import amount, chance, counted

_LOSS_ON_SCREEN_DB = 6
_USUAL_PRESETS = ("MEDIUM_FAST", "SHORT_FAST", "SHORT_TURBO")  # to which meshes mostly move


def headline(data: Data) -> str:
    """Return the share of pairs that can talk, and how much of the mesh was seen."""
    talk, backbone = data["talk"], data["backbone"]
    within = f" within {counted(talk['max_hops'], 'link')}" if talk["max_hops"] else ""
    said = f"On the recorded links, {chance(talk['recorded'])} of pairs of nodes can talk{within}"
    if talk["nodes"] < len(data["nodes"]):
        said += f", among the {talk['nodes']:,} of {len(data['nodes']):,} that have such a link"
    if talk["confirmed"] < talk["recorded"]:
        said += f"; on those heard both ways, {chance(talk['confirmed'])}"
    said += "."
    asked, routers = backbone["routers"] - len(backbone["ask"]), backbone["routers"]
    if asked == routers:
        return said
    who = f"Only {asked:,} of {counted(routers, 'repeater')}" if asked else "No repeater"
    return f"{said} {who} gave a neighbour table, so there may be more links."


def rows(names: Names) -> Iterator[Row]:
    """Yield the shares at other limits, the repeaters that matter, and the margins."""
    if not (talk := names.data.get("talk")):
        return
    yield "Pairs", _by_hops(talk)
    if names.is_flat and not names.full:
        items = [f"{names.one(r['id'])} ({_needing(talk, r)})" for r in talk["repeaters"][:3]]
        if items:
            yield "Matter most", f"By the pairs that need them: {names.fitted(items, 130)}."
        for less in talk["less_margin"]:
            if less["loss_dB"] == _LOSS_ON_SCREEN_DB:
                yield f"{_LOSS_ON_SCREEN_DB} dB less", _cost(names, less)
        usual = [one for one in talk["faster"] if one["preset"] in _USUAL_PRESETS]
        for faster in (usual or talk["faster"])[:1]:
            yield "Faster", f"On {_step(talk, faster)}, {_cost(names, faster)}"


def tables(data: Data) -> Iterator[Block]:
    """Yield the repeaters and the margins in full."""
    if not (talk := data.get("talk")):
        return
    names = Names(data)
    if talk["repeaters"]:
        yield Heading("The repeaters that matter most")
        lines = [
            [names.one(one["id"]), f"{one['pairs_lost']:,}", _needing(talk, one)]
            for one in talk["repeaters"]
        ]
        yield Table(["Repeater", "Pairs of others that need it", "Share of all pairs"], lines)
    if talk["floor_dB"] is None:
        return
    yield Heading("With less margin")
    lines = [
        [
            one["preset"] or "as it is",
            amount(one["loss_dB"]),
            chance(one["talk"]),
            names.of(one["dropped"], 45) or "none",
        ]
        for one in (*talk["less_margin"], *talk["faster"])
    ]
    yield Table(["Preset", "dB less", "Pairs that talk", "Drop out"], lines, "lrrl")
    yield Text(
        f"Margins count from an SNR of {amount(talk['floor_dB'])} dB: the lowest that "
        f"{talk['radio'] or 'the fastest LoRa preset'} should decode (--radio), or the weakest "
        "readings if those are lower. A link without a reading stays.",
        aside=True,
    )


def _by_hops(talk: Data) -> str:
    if limit := talk["max_hops"]:
        around = (talk["one_hop_less"], talk["recorded"], talk["one_hop_more"])
        shares = [(hops, share) for hops, share in enumerate(around, limit - 1) if hops]
    else:
        shares = list(enumerate(talk["by_hops"], 1))
        shares = shares[1:4] or shares
    said = [f"{chance(share)} within {counted(hops, 'link')}" for hops, share in shares]
    return f"{', '.join(said)}."


def _needing(talk: Data, repeater: Data) -> str:
    return chance(repeater["pairs_lost"] / talk["pairs"])


def _step(talk: Data, faster: Data) -> str:
    present = f" after {talk['radio']}" if talk["radio"] else ""
    return f"{faster['preset']} ({amount(faster['loss_dB'])} dB less{present})"


def _cost(names: Names, thinned: Data) -> str:
    dropped = thinned["dropped"]
    who = (
        f"{names.of(dropped, 35)} {verb(len(dropped), 'drops', 'drop')}"
        if dropped
        else "none drops"
    )
    return f"{chance(thinned['talk'])} of pairs talk, and {who} out."
