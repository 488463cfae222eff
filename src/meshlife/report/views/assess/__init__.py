"""The document of an assessment."""

from __future__ import annotations

from meshlife.report.document import Data, Document, Text
from meshlife.report.views import calendar, latency, lorawan, requirements
from meshlife.report.views.assess import budget, delivery, plausible, sections, work_order
from meshlife.report.views.assess.brief import brief
from meshlife.report.views.assess.headline import beside_delivery, headline
from meshlife.report.views.assess.next_step import next_step


def describe(data: Data) -> Document:
    """Return the summary. With an invented life, the structure leads and the years come last."""
    changes = [*sections.what_if(data)]
    points, life = [*sections.weak_points(data)], [*sections.life(data)]
    life += calendar.of_assessment(data, ranged=plausible.leads(data))
    plans = [*budget.blocks(data), *work_order.blocks(data)]
    early, late = ([], plans) if data["summary"]["invented_life"] else (plans, [])
    own = life + points if "sun" in data else points + life
    ordered = own + changes if data["summary"]["invented_life"] else changes + own
    ranges = [*plausible.blocks(data)]
    ordered = ranges + ordered if plausible.leads(data) else ordered + ranges
    packets = [*delivery.blocks(data), *latency.blocks(data), *lorawan.blocks(data)]
    ordered = packets + ordered if delivery.leads(data) else ordered + packets
    opening = [sections.size_line(data), *([Text(said)] if (said := beside_delivery(data)) else [])]
    document = Document(
        headline(data),
        [*opening, *sections.cut_off(data), *early, *ordered, *sections.others(data), *late],
        data["warnings"],
        data["assumptions"],
        details=[*sections.smallest_cuts(data)] if data["summary"]["ages"] else [],
        brief=[*brief(data)],
        next_step=next_step(data),
    )
    return requirements.in_assessment(document, data, early)
