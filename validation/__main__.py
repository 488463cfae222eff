"""Write docs/validation.md from the field data: `python -m validation FOLDER`."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path

from validation import delivery, drain, links, presence, presets, replay
from validation.section import Section

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
_PARTS = (links, replay, delivery, drain, presence, presets)
_OPENING = """\
# Validation

Forecasts beside public measurements of real networks, the misses too. A fit is scored only on
nodes, places or periods that it did not see, unless a row says otherwise.
`python -m validation FOLDER` writes this page from the data sets that each section credits. They
are not shipped with meshlife.

Two things are not validated. Calibration from battery levels is tested on made-up readings alone.
And no relay or sink that `improve` placed has been installed and measured.
"""


def markdown(section: Section) -> str:
    """Return a section as text for the page."""
    lines = [section.columns, ["---"] * len(section.columns), *section.rows]
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    method, limits = (
        textwrap.fill(text, 110, break_on_hyphens=False)
        for text in (section.method, section.limits)
    )
    return "\n\n".join(filter(None, [f"## {section.title}", method, table, limits])) + "\n"


def main() -> None:
    """Run every case, and replace the page."""
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds field/ and k7/")
    folder = parser.parse_args().folder
    if not (folder / "field").is_dir():
        parser.error(f"{folder} has no folder 'field'")
    found = [markdown(section) for part in _PARTS for section in part.sections(folder)]
    PAGE.write_text("\n".join([_OPENING, *found]), encoding="utf-8")
    print(f"Wrote {PAGE.name}.")


if __name__ == "__main__":
    main()
