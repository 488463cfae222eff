"""The TOML files of the published models: flat tables whose keys are a class's arguments."""

from __future__ import annotations

import os
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Self

from meshlife.formats.base.source import Source
from meshlife.formats.scenario import syntax
from meshlife.formats.scenario.examples import example_path
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.network import Origin
from meshlife.model.version import SCENARIO_FORMAT

_SCENARIO_KEYS = ("links", "source", "require", "defaults")


def _as_text(value: Any) -> Any:
    """Turn numbers into text, so that a missing unit is noticed."""
    if isinstance(value, list):
        return [_as_text(item) for item in value]
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    return repr(value) if type(value) in {int, float} else value


def _check_format(version: object) -> None:
    """A model's file may state its format, as a scenario does."""
    if str(version) not in {f"{SCENARIO_FORMAT}", f"{SCENARIO_FORMAT}.0"}:
        raise InputError(
            f"it has format {quoted(version)}, and this release reads format {SCENARIO_FORMAT}",
            f"Write format = {SCENARIO_FORMAT}, or upgrade meshlife.",
        )


@dataclass(frozen=True, kw_only=True)
class FileModel:
    """A model that a file can describe. Its name, in lower case, is its command and its example."""

    _origin: Origin = field(default=Origin(), repr=False, compare=False)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Return the model of a TOML file whose keys are this class's arguments.

        Parameters
        ----------
        path : str or path
            The file. Quantities in it need their units.

        Returns
        -------
        Self

        Raises
        ------
        InputError
            If a key is unknown or missing, or a value is wrong.

        Examples
        --------
        >>> meshlife.Quorum.read("quorum.toml") == meshlife.Quorum.example()
        True
        """
        source = Source.open(path)
        values = _as_text(syntax.parse(source))
        known = {f.name: f.default is MISSING for f in fields(cls) if not f.name.startswith("_")}
        sample = f"`meshlife example {cls.__name__.lower()}` writes a file with every key."
        with located(file=path):
            if not values.keys().isdisjoint(_SCENARIO_KEYS):
                raise InputError(
                    "this is the scenario of a network", f"Give it to `meshlife assess`. {sample}"
                )
            _check_format(values.pop("format", SCENARIO_FORMAT))
            check_keys(values, known)
            if missing := [name for name, needed in known.items() if needed and name not in values]:
                raise InputError(f"it gives no {', '.join(missing)}", sample)
            return cls(
                **values, _origin=Origin(source.path, sha256=source.sha256, files=(source.path,))
            )

    @classmethod
    def example(cls) -> Self:
        """Return the paper's own example, which `meshlife example` copies as a commented file.

        Returns
        -------
        Self

        Examples
        --------
        >>> meshlife.Quorum.example().need
        2
        """
        return cls.read(example_path(f"{cls.__name__.lower()}.toml"))
