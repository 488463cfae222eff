"""From files to a finished network: sources, then the scenario, then flags, then links."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from meshlife.formats import registry, scans
from meshlife.formats.base import limits
from meshlife.formats.base.confinement import Confinement
from meshlife.formats.base.options import FLAGS, FROM_TRACE, READ_KEYS, ReadOptions, spelled
from meshlife.formats.base.source import Source
from meshlife.formats.scenario import flags, records, syntax
from meshlife.model import settings
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.whole import Calibration
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError, blamed, check_keys, located
from meshlife.model.fitted import FittedLife
from meshlife.model.linking import ENERGY_ALONE, antenna_notes, lost_edit_notes
from meshlife.model.network import MEASURED_UP, Network
from meshlife.model.notes import Note
from meshlife.model.state_keys import parse_today
from meshlife.model.unsure.stated import centred, own_life_notes

_TABLES = ("table", "workbook")
_READ_OVERRIDES = [key for key in READ_KEYS if key != "column"]
_MOST_NESTED = 8  # scenarios, each the source of the one before


def read_files(
    paths: Sequence[str | os.PathLike[str]],
    options: ReadOptions,
    given: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    fitter: records.Fitter | None = None,
    confinement: Confinement | None = None,
) -> Network:
    """Open the files, or the scans in a folder, and return their network as `read_sources` does."""
    encoding = (overrides or {}).get("read.encoding", options.encoding)
    left_out: list[Note] = []
    sources = list(scans.opened(paths, encoding, left_out))
    options = replace(options, series=options.series or any(map(os.path.isdir, paths)))
    network = read_sources(sources, options, given, overrides, fitter, confinement)
    return network.with_notes(*left_out)


def read_sources(
    sources: Sequence[Source],
    options: ReadOptions,
    given: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    fitter: records.Fitter | None = None,
    confinement: Confinement | None = None,
) -> Network:
    """Return the network of these files, with the flags that were `given` and the `overrides`."""
    given, overrides = given or {}, dict(overrides or {})
    reading = {k[5:]: overrides.pop(k) for k in list(overrides) if k.startswith("read.")}
    for key in reading:
        with located(place=f"read.{key}"):
            check_keys([key], _READ_OVERRIDES)
    options = _over(flags.read_options(reading, "read.{}".format), options)
    for place, stated in (("--today", given), ("today", overrides)):
        if "today" in stated:
            with blamed(place):
                options = replace(options, today=parse_today(stated["today"]))
    load = _Load(options, {*given, *overrides}, fitter, confinement)
    given, overrides = load.with_files_found(given, overrides)
    try:
        network = flags.apply(load.with_tree(load.network(sources)), given, overrides, load.fitted)
        network = load.calibrated(network, given.get("calibration"))
    except InputError as error:  # a wrong guess of the encoding garbles headings and ids
        error.remedy = " ".join([error.remedy, *(note.text for note in load.encoding_notes())])
        raise
    with located(file=sources[0].path):
        if load.options.seen_within is not None and is_set(network.node_values("last_seen")).any():
            network = flags.without_stale(network, load.options.seen_within)
            load.used.add("seen_within")
        settings.check_complete(network.settings)
        if network.weather.file is not None:
            load.weather = Source.open(network.weather.file)
        network = centred(network)
        if len(network) == 0:
            raise InputError("it lists no node", "Check that this is the right file.")
    from_flag = next((spelled(name) for name in ("range", "radio") if name in given), None)
    with located(file=sources[0].path, place=from_flag):
        if "range" in network.defaults.get("node", {}) and network.radio is None:
            network.check_placed()
        load.confinement.check_size(network)
        network = network.relinked()
        limits.check_counts(len(network), len(network.ends))
    if load.options.replay and "up_states" not in network.links.arrays:
        raise _not_a_trace("--link-up replay")
    origin = replace(
        network.origin,
        path=load.last_scan or sources[0].path,
        format=load.formats[0] if load.formats else "scenario",
        sha256=load.sha256(),
        files=(*(source.path for source in load.inputs()), *network.surroundings.files),
        encoding=load.options.encoding,
        notes=_notes(network, load, given, overrides),
    )
    return replace(network, origin=origin)


def amend_network(
    network: Network,
    given: Mapping[str, Any],
    overrides: Mapping[str, Any],
    fitter: records.Fitter,
    confinement: Confinement | None = None,
) -> Network:
    """Return a finished network under flags and `overrides`. Refuse those that bear on reading."""
    check_keys(given, FLAGS, "option")
    for name, value in {**given, **overrides}.items():
        is_of_trace = name == "link_up" and value in FROM_TRACE
        if name in READ_KEYS or name.startswith("read.") or is_of_trace:
            raise InputError(
                "this says how to read a file, and a Network has been read already",
                "Give the file's path in place of the Network.",
                place=name,
            )
    with blamed("today"):
        day = overrides.get("today", given.get("today", network.origin.today))
        today = None if day is None else parse_today(day)
    load = _Load(ReadOptions(today=today), {*given, *overrides}, fitter, confinement)
    given, overrides = load.with_files_found(given, overrides)
    changed = flags.apply(network, given, overrides, load.fitted)
    changed = load.calibrated(changed, given.get("calibration"))
    settings.check_complete(changed.settings)
    changed = centred(changed)
    if changed.link_inputs != network.link_inputs:
        load.confinement.check_size(changed)
        changed = changed.relinked().with_notes(*lost_edit_notes(network))
        limits.check_counts(len(changed), len(changed.ends))
    files = [source.path for source in load.inputs()] + list(changed.surroundings.files)
    if changed.weather.file is not None:
        files.append(changed.weather.file)
    notes = _notes(changed, load, given, overrides)
    return replace(changed, origin=replace(changed.origin.with_files(files), notes=notes))


def _notes(
    network: Network, load: _Load, given: Mapping[str, Any], overrides: Mapping[str, Any]
) -> tuple[Note, ...]:
    """Return all the notes of a finished network, each once."""
    notes = [
        *load.notes(),
        *_radio_notes(network),
        *antenna_notes(network),
        *own_life_notes(network),
        *(note for fit in network.fits_in_use for note in fit.notes),
        *network.origin.notes,
        *flags.idle_flags(network, given, overrides),
    ]
    return tuple(dict.fromkeys(notes))


def _radio_notes(network: Network) -> list[Note]:
    """Say so if a radio makes no links, since the file or a range has made them."""
    if network.radio is None or network.radio_makes_links or not network.placed.any():
        return []
    if isinstance(network.link_model, CalibratedModel):  # which has notes of its own on the radio
        return []
    return [ENERGY_ALONE]


def _over(first: ReadOptions, second: ReadOptions) -> ReadOptions:
    """Return `second` with whatever `first` states in place of its own."""
    stated = {f.name: getattr(first, f.name) for f in fields(first)}
    stated = {
        name: value for name, value in stated.items() if value is not None and value is not False
    }
    if first.measured_up or first.replay:  # two values of one flag
        stated |= {"measured_up": first.measured_up, "replay": first.replay}
    return replace(second, **{**stated, "column": {**second.column, **first.column}})


def _places_nodes(document: Mapping[str, Any]) -> bool:
    """Return whether a scenario gives a position to a node of its source."""
    entries = document.get("nodes", {}).values()
    return any(entry.keys() & {"position", "latitude"} for entry in entries if not entry.get("new"))


class _Load:
    """One reading of files, which remembers what it opened and which options had a say."""

    def __init__(
        self,
        options: ReadOptions,
        stated: set[str],
        fitter: records.Fitter | None,
        confinement: Confinement | None,
    ) -> None:
        self.confinement = confinement or Confinement()
        self.fitter = fitter
        self.options = options
        self.stated = stated  # the flags, and what the scenarios read so far say of links
        self.sources: list[Source] = []
        self.weather: Source | None = None  # only its numbers are read, so any encoding does
        self.formats: list[str] = []
        self.left_out: list[Note] = []  # on the files of a scenario's folder
        self.last_scan: str | None = None  # of a series that was given, not named by a scenario
        self.used: set[str] = set()
        self.calibration: Callable[[], Calibration] | None = None  # that a scenario names

    def with_files_found(
        self, given: Mapping[str, Any], overrides: Mapping[str, Any]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the flags and the overrides, with a path for each name of a file to come."""

        def found(key: str | None, value: Any) -> Any:
            table, _, entry = (key or "").removeprefix("defaults.").partition(".")
            if table not in settings.FILE_KEYS:
                return value
            return self.confinement.with_files_found(table, {entry: value})[entry]

        return (
            {name: found(FLAGS[name].sets, value) for name, value in given.items()},
            {key: found(key, value) for key, value in overrides.items()},
        )

    def network(self, sources: Sequence[Source], depth: int = 0) -> Network:
        self.sources += [source for source in sources if source not in self.sources]
        found = [(self._format(source, source is sources[0], depth), source) for source in sources]
        if scenarios := [source for name, source in found if name == "scenario"]:
            if len(found) > 1:
                _check_one_scenario(scenarios)
            beside = [source for source in sources if source is not scenarios[0]]
            return self._scenario(scenarios[0], beside, depth)
        self.formats += sorted((name for name, _ in found), key=lambda name: name in _TABLES)
        network = None
        others = {source: name for name, source in found if name not in _TABLES}
        if self._is_series(others.values()):
            names = {source.path: name for source, name in others.items()}
            history = scans.read_history(others, partial(self._scan, names), self.options)
            network = history.with_every_parent()
            self.last_scan = None if depth else network.origin.path
        else:
            for source, name in others.items():
                network = self._joined(network, name, source)
        if tables := [source for name, source in found if name in _TABLES]:
            from meshlife.formats.tables.reader import read_tables

            # A range needs positions, but beside a radio or stated ones a list of links may do.
            ranged = "range" in self.stated and not self.stated & {"radio", "positions"}
            has_range = "range" in self.stated
            network = read_tables(
                network, tables, self.options, self.used, ranged=ranged, has_range=has_range
            )
        assert network is not None
        return network

    def _is_series(self, names: Collection[str]) -> bool:
        """Return whether files of these formats are one mesh at several times."""
        known = [registry.FORMATS[name] for name in names]
        is_meant = self.options.series or any(one.series for one in known)
        return len(known) > 1 and is_meant and all(one.scanned for one in known)

    def with_tree(self, network: Network) -> Network:
        """Link the nodes of a table to their parents, if no file has given links or positions."""
        is_bare = not len(network.ends) and not network.placed.any()
        has_parents = "parents" in network.nodes.arrays
        if not (is_bare and has_parents and self.formats and self.formats[0] in _TABLES):
            return network
        from meshlife.formats.tables.parents import linked_to_parents

        with located(file=self.sources[0].path):
            return linked_to_parents(network, self.sources[0].path, self.options, self.used)

    def calibrated(self, network: Network, path: str | os.PathLike[str] | None) -> Network:
        """Return the network under the calibration at `path`, or else under its scenario's."""
        if path is not None:
            found = self._calibration_at(self.confinement.path_of(path))
        elif self.calibration is not None:
            found = self.calibration()
        else:
            return network
        if found.links is not None and self.options.min_pdr is not None:
            found = replace(found, links=replace(found.links, min_pdr=self.options.min_pdr))
            self.used.add("min_pdr")
        with located(file=self.sources[0].path):
            return with_calibration(network, found)

    def _calibration_at(self, path: str) -> Calibration:
        from meshlife.formats.scenario import calibration

        self.sources.append(Source.open(path))
        return calibration.read(self.sources[-1])

    def _calibration_of(self, given: object, scenario: Source) -> Calibration:
        """Return the calibration that a scenario names, or holds as a table."""
        from meshlife.formats.scenario import calibration

        if isinstance(given, str) and given:
            return self._calibration_at(self.confinement.path_of(given, scenario.path))
        with located(file=scenario.path, place="calibration"):
            if not isinstance(given, Mapping):
                raise InputError("this is not a file name", 'Write calibration = "site.toml".')
            return calibration.from_table(given)

    def fitted(self, life: str, scenario: Source | None = None) -> FittedLife:
        """Return what `fit:FILE` stands for, in a flag or in a scenario."""
        if self.fitter is None:
            raise InputError("records cannot be fitted here", "Read the file with meshlife.read.")
        path = self.confinement.path_of(records.path_in(life), scenario.path if scenario else "")
        self.sources.append(Source.open(path, encoding=self.options.encoding))
        self.used.update(("decimal", "dates"))
        return self.fitter(self.sources[-1], self.options.spelling, self.options.today)

    def _format(self, source: Source, first: bool, depth: int) -> str:
        """Return a file's format. A stated one is for the first file, or a scenario's source."""
        stated = self.options.format if first else None
        detect = partial(registry.detect, source, by_columns=bool(self.options.column))
        with located(file=source.path):
            if stated == "scenario":
                return detect() if depth else stated
            has_source = stated and syntax.sniff(source) and "source" in source.head
            return stated if stated and not has_source else detect()

    def _one(self, name: str, source: Source, options: ReadOptions) -> Network:
        reader = registry.reader(name)
        self.used.update(getattr(reader, "USES", ()))
        with located(file=source.path):
            if source.is_workbook and "binary" not in registry.FORMATS[name].content:
                raise InputError(f"this is a workbook, not {name}", "Leave --format out.")
            if source.is_database and "database" not in registry.FORMATS[name].content:
                raise InputError(f"this is an SQLite database, not {name}", "Leave --format out.")
            return reader.read(source, options)

    def _joined(self, network: Network | None, name: str, source: Source) -> Network:
        more = self._one(name, source, self.options)
        if network is None:
            return more
        from meshlife.formats.tables.merge import join

        with located(file=source.path):
            return join(network, more)

    def _scan(self, names: Mapping[str, str], source: Source, options: ReadOptions) -> Network:
        """Read a copy of the source, so that what it parses is not kept for all files at once."""
        name = names[source.path]
        network = self._one(name, replace(source), options)
        return replace(network, origin=replace(network.origin, path=source.path, format=name))

    def _scenario(self, source: Source, beside: list[Source], depth: int) -> Network:
        """Read a scenario. The files `beside` it follow those of its `source`."""
        from meshlife.formats.scenario.apply import amend
        from meshlife.formats.scenario.schema import check_shape

        document = syntax.parse(source)
        with located(file=source.path):
            check_shape(document)
            own = flags.read_options(document.get("read", {}), "read.{}".format)
            if document.get("read", {}).get("link_up", "measured") not in FROM_TRACE:
                raise InputError(
                    'it can only be "measured" or "replay"',
                    "Set up in [defaults.link].",
                    place="read.link_up",
                )
            if "today" in document:
                with located(place="today"):
                    own = replace(own, today=parse_today(document["today"]))
            self.options = _over(self.options, own)
            self.stated.update(document.keys() & {"range", "radio"})
            if _places_nodes(document):
                self.stated.add("positions")
            if "calibration" in document and self.calibration is None:  # the outermost counts
                self.calibration = partial(self._calibration_of, document["calibration"], source)
            path_of = partial(self.confinement.path_of, beside=source.path)
            paths = list(map(path_of, _source_names(document, depth)))
        own_files = self._open(paths, source) if paths else []
        opened = {os.path.realpath(one.path) for one in own_files}
        files = [*own_files, *(one for one in beside if os.path.realpath(one.path) not in opened)]
        base = self.network(files, depth + 1) if files else None
        with located(file=source.path):
            document = _with_files_found(document, self.confinement, source.path)
            network = amend(base, document, partial(self.fitted, scenario=source))
        if base is None and own.measured_up:  # as `convert` writes the network of a trace
            self.used.add("measured_up")
            return network.with_settings("read", **MEASURED_UP)
        return network

    def _open(self, paths: list[str], named_in: Source) -> list[Source]:
        self.options = replace(self.options, series=any(map(os.path.isdir, paths)))
        try:
            return list(scans.opened(paths, self.options.encoding, self.left_out))
        except InputError as error:
            error.remedy += f" It is the source of {named_in.path}, and relative to that file."
            raise

    def inputs(self) -> list[Source]:
        return [*self.sources, self.weather] if self.weather else self.sources

    def sha256(self) -> str:
        hashes = [source.sha256 for source in self.inputs()]
        return (
            hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()
        )

    def encoding_notes(self) -> list[Note]:
        return [note for source in self.sources for note in source.notes]

    def notes(self) -> list[Note]:
        """Return the notes on encodings, and warn of the options that had no say."""
        if self.options.measured_up and "measured_up" not in self.used:
            raise _not_a_trace("--link-up measured")
        idle = [
            Note("warning", f"{spelled(name)} changes nothing: {flag.idle_because}.")
            for name, flag in FLAGS.items()
            if flag.idle_because
            and getattr(self.options, name) not in (None, {})
            and name not in self.used
        ]
        return [*self.encoding_notes(), *self.left_out, *self.confinement.notes(), *idle]


def _check_one_scenario(scenarios: Sequence[Source]) -> None:
    """Refuse a calibration that is given as a file of the network, and a second scenario."""
    from meshlife.formats.scenario import calibration

    for source in scenarios:
        with located(file=source.path):
            calibration.refuse_as_network(syntax.parse(source))
    if len(scenarios) > 1:
        raise InputError(
            "a scenario cannot be read beside another",
            'Name the one in the other: source = "base.toml".',
            scenarios[1].path,
        )


def _not_a_trace(flag: str) -> InputError:
    return InputError(
        "it needs delivery ratios measured over time, as in a K7 trace",
        "Give a probability, such as --link-up 0.9.",
        place=flag,
    )


def _source_names(document: Mapping[str, Any], depth: int) -> list[str]:
    named = document.get("source", [])
    named = named if isinstance(named, list) else [named]
    if not all(isinstance(path, str) and path for path in named):
        raise InputError("this is not a file name", 'Write source = "map.json".', place="source")
    if depth >= _MOST_NESTED:
        raise InputError("its sources lead round in a circle", "Name another file.", place="source")
    return named


def _with_files_found(
    document: dict[str, Any], confinement: Confinement, path: str
) -> dict[str, Any]:
    """Return a scenario whose tables name their files so that these are found from any folder."""
    names = settings.FILE_KEYS.keys() & document.keys()
    return document | {
        name: confinement.with_files_found(name, document[name], path) for name in names
    }
