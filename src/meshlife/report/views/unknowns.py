"""What every summary says of a guessed input or of a life that nobody stated."""

from __future__ import annotations

from collections.abc import Iterable

from meshlife.report.document import Data, Text

ROUGH_DIGITS = 2  # more would claim what a guessed input does not allow
INVENTED_LIFE = "an INVENTED node life of 10 years"
MAP_ALONE = Text("No life was stated, so this is what the map alone can tell (--node-life).", True)
STATE_A_LIFE = (
    "Say how long the nodes last with --node-life. 'meshlife fit' finds that from records."
)

_FOR_A_GUESS = {
    "harvest": 'For sunlight, give a panel, as in panel = "2 W", and --weather. harvest_power '
    "suits only a steady source.",
    "clear_sky": "Give your site's weather with --weather: an EPW, TMY3 or PVGIS file.",
    "hop_limit": "Name the node that must hear the others with --sink, and the hop limit counts.",
    "requirements": "Hold them all to one --require, such as reach=all, and compare again.",
    "hardware": "Say how long the hardware lasts with --node-life. 'meshlife fit' finds that from "
    "your records.",
}


def guessed_kinds(data: Data) -> set[str]:
    """Return the kinds of guess that a result rests on."""
    return {guess["kind"] for guess in data.get("guesses", ())}


def step_for_a_guess(data: Data, kinds: Iterable[str], *, ages: bool) -> str:
    """Return how to replace the first of these kinds that the result guesses, or else ""."""
    guessed = guessed_kinds(data)
    if not ages:
        guessed.discard("hardware")  # the question is not one of time
    return next((_FOR_A_GUESS[kind] for kind in kinds if kind in guessed), "")
