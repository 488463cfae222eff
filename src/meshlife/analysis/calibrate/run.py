"""`calibrate`: what a site's own measurements say about its links, drain and outages."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from meshlife.analysis.calibrate import drain, links, presence
from meshlife.analysis.calibrate.lesson import Absent, Lesson, Request
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.output import FilePath
from meshlife.formats.base.source import Source
from meshlife.formats.measurements.kinds import KEYS, Measured, check_named, measurements_in
from meshlife.formats.scenario.flags import read_options
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.whole import Calibration
from meshlife.model.errors import InputError, LimitError, check_keys, located
from meshlife.model.network import Network, checked
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import parse_assignments, parse_count
from meshlife.model.version import __version__
from meshlife.results.calibration import CalibrationReport

MOST_FILES = 1000
#: Links come first, since the routes that they allow decide what each node draws.
_LEARNERS: dict[str, Callable[[Request], Lesson[Any]]] = {
    "links": links.learn,
    "drain": drain.learn,
    "presence": presence.learn,
}


def calibrate(
    network: Network,
    measured: FilePath | Iterable[FilePath],
    *,
    absent: Absent | None = None,
    skip_unknown: bool = False,
    min_pdr: float | str | None = None,
    column: Mapping[str, str | int] | str | Iterable[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    seed: int = 0,
) -> CalibrationReport:
    """Fit links, drain and outages to measurements, and score each fit on data that it held out.

    The columns of a file tell its kind. If the network is calibrated already, the kinds that are
    not measured anew keep their fits, and the others are replaced: give their old files too.

    Parameters
    ----------
    network : Network
        The measured nodes, with their positions, report rates and protocol.
    measured : str, path or a list of them
        Tables of links, drain or presence, or K7 traces.
    absent : {"unheard", "unmeasured"}, optional
        What it means that a pair of nodes has no row. It is asked for where it matters.
    skip_unknown : bool, default False
        Whether to leave out measurements of nodes that the network lacks, rather than refuse them.
    min_pdr : float or str, default 0.5
        The least delivery ratio at which a link is up.
    column : dict, str or list of str, optional
        Columns of the measurements that cannot be recognised, as in "pdr=Success".
    decimal, dates, encoding
        As for `read`.
    seed : int, default 0
        Chooses the data that is held out.

    Returns
    -------
    CalibrationReport

    Raises
    ------
    InputError
        If the measurements are of unknown nodes, in a wrong unit, all alike or too few.
    LimitError
        If they are past a stated limit of size.

    Examples
    --------
    >>> site = meshlife.read("survey-nodes.csv", sink="gateway")
    >>> report = meshlife.calibrate(site, "survey-links.csv", absent="unheard")
    >>> score = report.learnt[0].scores[0]
    >>> score.fitted < score.base_rate
    True
    >>> report.save("calibration.toml")
    """
    origin = checked(network).origin
    if network.in_rounds:
        raise InputError(
            "rounds follow the first-order radio, and cannot use a calibration",
            "State your own costs under [radio], or calibrate the network without rounds.",
            origin.path,
        )
    with located(place="--absent"):
        check_keys([] if absent is None else [absent], ("unheard", "unmeasured"), "choice")
    with located(place="--seed"):
        seed = parse_count(seed)
    options = _options(column, min_pdr=min_pdr, decimal=decimal, dates=dates, encoding=encoding)
    sources = _opened(measured, options.encoding or origin.encoding)
    tables = [table for source in sources for table in measurements_in(source, options)]
    check_named(tables, options)
    calibration, lessons = _learnt(Request(network, tables, options, absent, skip_unknown, seed))
    notes = [
        *_replaced_notes(network, lessons),
        *(note for lesson in lessons for note in lesson.notes),
        *(note for source in sources for note in source.notes),
        *(note for table in tables if table.sheet is not None for note in table.sheet.notes),
        *_idle_notes(tables, absent),
        # What the network's own files lost. Flags that are idle there may serve the measurements.
        *(note for note in origin.notes if note.kind == "warning" and note.count),
    ]
    notes = list(dict.fromkeys(notes))
    return CalibrationReport(
        learnt=tuple(lesson.learnt for lesson in lessons),
        charts=tuple(chart for lesson in lessons for chart in lesson.charts),
        assumptions=tuple(note.text for note in notes if note.kind != "warning"),
        warnings=tuple(note.text for note in notes if note.kind == "warning"),
        provenance={"version": __version__, "input": origin.path, "input_sha256": origin.sha256},
        _calibration=calibration,
        _origin=origin.with_files(source.path for source in sources),
    )


def _options(column: Any, **given: Any) -> ReadOptions:
    options = read_options({name: value for name, value in given.items() if value is not None})
    with located(place="--measured-column"):
        named = parse_assignments(column or (), "pdr=Success")
        check_keys([str(key).strip() for key, _ in named], KEYS)
    return replace(options, column={str(key).strip(): str(text).strip() for key, text in named})


def _opened(measured: FilePath | Iterable[FilePath], encoding: str | None) -> list[Source]:
    """Return each file once, so that no measurement counts twice."""
    paths = [measured] if isinstance(measured, str | os.PathLike) else list(measured)
    if not all(isinstance(path, str | os.PathLike) for path in paths) or not paths:
        raise InputError("no file of measurements was named", "Give one with --measured FILE.")
    if len(paths) > MOST_FILES:
        raise LimitError(f"there are over {MOST_FILES:,} files", "Join them into a few tables.")
    sources = (Source.open(path, encoding=encoding) for path in paths)
    return list({source.sha256: source for source in sources}.values())


def _learnt(request: Request) -> tuple[Calibration, list[Lesson[Any]]]:
    """Fit each kind in turn, on the network under all the fits before it."""
    stated = request.network
    calibration = stated.calibration or Calibration()
    lessons: list[Lesson[Any]] = []
    for kind, learn in _LEARNERS.items():
        if not (tables := [table for table in request.tables if table.kind == kind]):
            continue
        network = with_calibration(stated, calibration).relinked() if lessons else stated
        with located(file=tables[0].source.path):
            lesson = learn(replace(request, network=network, tables=tables))
        calibration = replace(calibration, **{kind: lesson.fit})
        lessons.append(lesson)
    return calibration, lessons


def _replaced_notes(network: Network, lessons: Sequence[Lesson[Any]]) -> list[Note]:
    old = network.calibration or Calibration()
    kinds = [lesson.learnt.kind for lesson in lessons if lesson.learnt.kind in old.kinds]
    said = (
        "The earlier {fit|fits} of {} {is|are} replaced, not added to: --measured must name the "
        "old files as well as the new."
    )
    return noted("warning", len(kinds), said, listed(kinds))


def _idle_notes(tables: Sequence[Measured], absent: Absent | None) -> list[Note]:
    if absent is None or any(table.kind == "links" for table in tables):
        return []
    return [Note("warning", "--absent changes nothing: no file holds measurements of links.")]
