"""An assessment on one or two printed sheets, without scripts."""

from __future__ import annotations

from meshlife.report.dates import is_dated, start_day
from meshlife.report.document import Data
from meshlife.report.page.assembly import file_name, split_at_headings
from meshlife.report.page.inlining import web_file
from meshlife.report.templating import templates
from meshlife.report.views import handout
from meshlife.report.views.handout import budget, odds, verdicts
from meshlife.report.views.handout.figures import plain_date
from meshlife.report.wording import counted

#: The style of a section's table, by its heading.
_LOOKS = {
    verdicts.REQUIREMENTS: "verdicts",
    verdicts.RULES: "verdicts",
    budget.PRICED: "totalled",
    budget.UNPRICED: "totalled",
}


def render(data: Data, title: str | None) -> str:
    """Return the handout of an assessment's JSON form."""
    title, document = handout.checked_title(title), handout.describe(data)
    lead, *sections = split_at_headings(document.blocks)
    picture = None
    if chart := odds.chart(data):
        from meshlife.report.page.pictures import pictures  # Matplotlib is slow to import

        [picture] = pictures({"charts": [chart]})
    page = templates().get_template("handout.html")
    return page.render(
        title=title,
        subject=_subject(data),
        document=document,
        lead=lead,
        sections=sections,
        looks=_LOOKS,
        chart=picture,
        chart_under=odds.HEADING,
        repeat=_to_repeat(data["provenance"]),
        style=web_file("page/page.css") + web_file("page/handout.css"),
    )


def _subject(data: Data) -> str:
    day, gateways = plain_date(start_day(data["provenance"])), len(data["network"]["sinks"])
    size = counted(data["network"]["nodes"] - gateways, "device")
    if gateways:
        size += f" and {counted(gateways, 'gateway')}"
    return f"{'Forecast from' if is_dated(data) else 'Made on'} {day} · {size}"


def _to_repeat(provenance: Data) -> str:
    said = f"Made on {plain_date(provenance['date'])} with meshlife {provenance['version']}"
    if name := file_name(provenance):
        said += f" from {name}"
    said += f", seed {provenance['seed']}."
    if provenance["input_sha256"]:
        said += f" Fingerprint of the input files (SHA-256): {provenance['input_sha256']}."
    return f"{said} The same version, inputs, options and seed give the same figures."
