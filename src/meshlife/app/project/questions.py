"""The short form: what a design lacks, and the settings that it has."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from meshlife.analysis.findings.checks import lacks_range
from meshlife.analysis.inspect import lacks_sink
from meshlife.analysis.study import says_nothing_of_failure
from meshlife.app.project import battery_questions, reading_questions
from meshlife.app.project.edits import Offered
from meshlife.app.project.options import UNKNOWN, Options
from meshlife.app.project.question import Choice, Question
from meshlife.app.project.record import Inputs
from meshlife.model.fitted import FIT
from meshlife.model.keys import NODE_KEYS
from meshlife.model.network import SINK, Network
from meshlife.model.requirement import DEFAULT_SHARE

_MOST_SINK_CHOICES = 500
_NO_FILES = Offered()
_RADIOS = [
    Choice(
        "cc2652r,office",
        "Zigbee or Thread, in a building",
        "2.4 GHz through the partitions of an office or a home.",
    ),
    Choice(
        "cc2652r,obstructed-factory",
        "WirelessHART or TSCH, in a plant",
        "2.4 GHz among machines and pipes.",
    ),
    Choice(
        "cc2652r,ground",
        "2.4 GHz, near the ground",
        "Motes in a field, whose signal the ground soon swallows.",
    ),
    Choice(
        "lora-longfast,rooftop",
        "Meshtastic LongFast, from rooftops",
        "A LoRa mesh in which one end of a link stands high.",
    ),
    Choice(
        "lorawan-eu868,rooftop",
        "LoRaWAN, Europe",
        "Devices send straight to gateways on rooftops, and relay nothing.",
    ),
    Choice("lorawan-us915,rooftop", "LoRaWAN, North America", "The same, at 915 MHz."),
]
_LIVES = [
    Choice(
        UNKNOWN,
        "I do not know",
        "You see the weak points and can compare designs. No years are given for hardware, since "
        "they would be made up. Batteries, if there are any, still run flat.",
    ),
    Choice(
        "exponential(10 years)",
        "10 years on average, failing at random",
        "About one node in ten fails each year, young or old.",
    ),
    Choice(
        "weibull(6 years, 1.5)",
        "About 6 years, wearing out",
        "Few fail at first, and nearly two in three have failed after 6 years.",
    ),
]
EXAMPLE_LIVES = [choice.value for choice in _LIVES if choice.value != UNKNOWN]


def questions(
    network: Network,
    inputs: Inputs,
    answers: Options,
    reach: Question | None = None,
    offered: Offered = _NO_FILES,
    spare: Sequence[Question] = (),
) -> list[Question]:
    """Return the form of a design. `answers` are the options that its edits have set.

    `spare` has the questions on the unused columns of its tables.
    """
    asked = [_sink(network)] if len(network) else []
    if may_link_by_position(network):
        around, radio = list(_surroundings(network, offered, answers)), _radio(network)
        if network.radio is None and any(one.lacking for one in around):
            radio = replace(radio, lacking=True)
        asked += [_range(network), radio, *around]
    notes = (note.text for note in network.origin.notes if note.kind != "detail")
    stated = {name: value for name, value in inputs.options.items() if value} | answers
    return [
        *asked,
        *([reach] if reach else []),
        _life(network, offered, answers),
        *battery_questions.about(network),
        _requirement(network),
        *_hop_limit(network),
        *spare,
        *reading_questions.about(notes, stated, has_menus=bool(spare)),
    ]


def may_link_by_position(network: Network) -> bool:
    """Return whether a range or a radio has a say: not if the file or a survey settles links."""
    if network.first_order is not None or network.fit_makes_links:
        return False
    return network.link_model is not None or lacks_range(network) or not len(network)


def _sink(network: Network) -> Question:
    sinks, is_long = network.sinks, len(network) > _MOST_SINK_CHOICES
    rows = np.argsort(network.roles != SINK, kind="stable")[:_MOST_SINK_CHOICES]
    nodes = zip(network.ids[rows].tolist(), network.names[rows].tolist(), strict=True)
    return Question(
        "sink",
        "The sink",
        "The gateway, coordinator or base station that collects the data. For several, set each "
        "one's role on the map. Without any, the nodes need only stay connected to one another.",
        [Choice(node, node if name == node else f"{name} ({node})") for node, name in nodes],
        example="the id or name of a node" if is_long else "",
        value=", ".join(sinks),
        lacking=len(network) > 1 and lacks_sink(network),
    )


def _range(network: Network) -> Question:
    shared = network.defaults.get("node", {}).get("range")
    is_unsaid = not len(network) and shared is None and network.radio is None
    return Question(
        "range",
        "The range of a radio",
        "Nodes within this distance of each other are linked, and no others. If you have not "
        "measured it, leave it empty and choose a radio instead. Beside a radio, it limits the "
        "length of a link.",
        example="2 km" if network.geographic else "15 m",
        value="" if shared is None else NODE_KEYS["range"].spell(shared),
        lacking=is_unsaid or lacks_range(network),
    )


def _radio(network: Network) -> Question:
    radio = network.radio
    named = [radio.preset, radio.environment] if radio and radio.preset else []
    return Question(
        "radio",
        "Or the radio, and where it is",
        "Links then grow weaker with distance, by published figures for such a place. Your own "
        "site may differ widely.",
        [Choice("", "None", "The range alone makes the links."), *_RADIOS],
        example="nrf52840,open-office",
        value=",".join(filter(None, named)),
        lacking=_range(network).lacking,
    )


def _surroundings(network: Network, offered: Offered, answers: Options) -> Iterator[Question]:
    """Offer the dropped terrain and walls that no scenario names, and ask until that is settled."""

    def pressing(question: Question) -> Question:
        if question.value or question.option in answers:
            return question
        return replace(question, lacking=True, proposed=question.choices[0].value)

    radio = network.radio
    if offered.terrain:
        meaning = "Hills then block and weaken links. This needs a radio."
        used = Choice(offered.terrain_folder, "Use it", meaning)
        choices = [used, Choice("", "Leave it out", "The ground is taken to be flat.")]
        value = used.value if radio and radio.terrain else ""
        yield pressing(
            Question("terrain", "The terrain", "You dropped heights.", choices, value=value)
        )
    if offered.walls:
        meaning = "Each wall weakens the links through it. This needs a radio."
        choices = [Choice(name, name, meaning) for name in offered.walls]
        choices.append(Choice("", "Leave them out", "No wall weakens a link."))
        value = os.path.basename(radio.walls or "") if radio else ""
        yield pressing(Question("walls", "The walls", "You dropped walls.", choices, value=value))


def _life(network: Network, offered: Offered, answers: Options) -> Question:
    life, fit = network.defaults.get("node", {}).get("life"), network.origin.fits.get("node")
    if fit is not None:
        value = FIT + os.path.basename(fit.path)
    elif life is not None:
        value = life.spell()
    else:
        value = UNKNOWN if answers.get("node_life") == UNKNOWN else ""
    meaning = "The law that fits your records, with all that they leave open."
    fitted = [Choice(FIT + name, f"As in {name}", meaning) for name in offered.records]
    is_lacking = not value and (bool(fitted) or says_nothing_of_failure(network))
    return Question(
        "node_life",
        "The life of a node's hardware",
        "It is for the nodes that have no life of their own, sinks aside. Every figure in years "
        "rests on it, so take it from your records or the maker. Those below are only examples.",
        [*fitted, *_LIVES],
        example="exponential(8 years)",
        value=value,
        lacking=is_lacking,
        proposed=fitted[0].value if fitted and is_lacking else "",
    )


def _hop_limit(network: Network) -> Iterator[Question]:
    most = network.requirement.max_hops
    if network.sinks or not len(network) or most is not None:
        yield Question(
            "max_hops",
            "The most hops to a sink",
            "A node whose every path has more links than this counts as cut off. Leave it empty "
            "for no limit.",
            example="4",
            value="" if most is None else str(most),
        )


def _requirement(network: Network) -> Question:
    if network.sinks or not len(network):
        choices = [
            Choice(
                f"at_least={DEFAULT_SHARE}",
                "Nine nodes in ten reach a sink",
                "The usual choice. A few may be lost before the network counts as failed.",
            ),
            Choice("reach=all", "Every node reaches a sink", "The first loss is a failure."),
            Choice("at_least=50%", "Half of the nodes reach a sink", "For nodes with stand-ins."),
        ]
    else:
        choices = [
            Choice(
                f"cluster={DEFAULT_SHARE}",
                "Nine nodes in ten stay connected",
                "The usual choice without a sink. They can all reach one another.",
            ),
            Choice("connect=all", "All nodes stay connected", "The first loss is a failure."),
        ]
    kind, value = network.requirement.kind, choices[0].value
    if kind is not None:
        stated = getattr(network.requirement, kind)
        value = f"{kind}={','.join(stated) if isinstance(stated, tuple) else stated}"
    return Question(
        "require",
        "What counts as working",
        "The network's life ends when this no longer holds.",
        choices,
        example="at_least=75% or reach=pump,tank",
        value=value,
    )
