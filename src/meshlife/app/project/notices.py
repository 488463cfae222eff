"""What the user must know of a project's files and edits."""

from __future__ import annotations

import os
from collections.abc import Iterator

from meshlife.analysis.inspect import lacks_sink
from meshlife.app.project.designer import Drawing
from meshlife.app.project.edits import options_in
from meshlife.app.project.options import READING, checked
from meshlife.app.project.pictures import UNSCALED_WIDTH_M
from meshlife.app.project.record import Project
from meshlife.formats.base.options import spelled
from meshlife.formats.scenario.flags import idle_flags
from meshlife.model.errors import quoted
from meshlife.model.network import SINK, Network
from meshlife.model.notes import counted, listed

_MOST_MISFITS = 3


def notices(project: Project, drawing: Drawing) -> list[str]:
    """Return whole sentences, the gravest first."""
    network = drawing.outcome.network
    return [
        *_of_files(project, drawing),
        *_of_misfits(drawing),
        *_of_lost_sink(drawing.reading.network, network),
        *_of_idle_settings(project, network),
        *_of_unused_files(project, network),
    ]


def _of_files(project: Project, drawing: Drawing) -> Iterator[str]:
    reading, file = drawing.reading, project.inputs.file
    files = quoted(os.path.basename(file)) if file else "the project's files"
    if reading.problem is not None:
        shown = "as it was last read" if len(reading.network) else "without them"
        where = f" It is looked for in {os.path.dirname(file)}." if file else ""
        yield (
            f"The network's files cannot be read now, so the design is shown {shown}. "
            f"{reading.problem}{where} Every edit is kept: put that right, and reload this page."
        )
    elif reading.digest != project.inputs.digest:
        yield (
            f"There has been a change on disk to {files}, or to a file named there. The design is "
            "now the new network with your edits."
        )


def _of_misfits(drawing: Drawing) -> Iterator[str]:
    if misfits := drawing.outcome.misfits:
        causes = list(dict.fromkeys(error.cause for _, error in misfits))
        more = "; and more" if len(causes) > _MOST_MISFITS else ""
        yield (
            f"Left out, but kept for when the files fit again: {counted(len(misfits), 'edit')} "
            f"({'; '.join(causes[:_MOST_MISFITS])}{more})."
        )


def _of_lost_sink(read: Network, network: Network) -> Iterator[str]:
    if read.sinks and len(network) > 1 and lacks_sink(network):
        yield "No sink is left, so nothing collects the data. Give a node the role of sink."


def _of_idle_settings(project: Project, network: Network) -> Iterator[str]:
    answers = checked(options_in(project.standing))
    given = {k: v for k, v in answers.items() if v is not None and k not in READING}
    if (network.roles != SINK).any():
        for name, value in given.items():
            for note in idle_flags(network, {name: value}, {}):
                yield note.text.replace(spelled(name), f"The setting of {name.replace('_', ' ')}")


def _of_unused_files(project: Project, network: Network) -> Iterator[str]:
    offered, radio = project.offered, network.radio
    unused = [] if radio and radio.terrain else list(offered.terrain)
    unused += [] if radio and radio.walls else offered.walls
    if unused:
        yield (
            f"Not used so far: {listed(unused, 3, quote=True)}. Terrain and walls count once they "
            "are chosen in the settings, together with a radio."
        )
    if offered.records and not network.origin.fits:
        yield (
            f"Taken for records of failures, and not used so far: "
            f"{listed(offered.records, 3, quote=True)}. Choose them in the settings, as the life."
        )
    if project.plan is not None and network.geographic:
        yield f"{quoted(project.plan.file)} is not shown: a floor plan needs positions in metres."
    elif project.plan is not None and project.plan.metres_per_pixel is None:
        yield (
            f"The floor plan has no scale yet, and is drawn {UNSCALED_WIDTH_M:g} m wide. Give its "
            "scale in the settings."
        )
