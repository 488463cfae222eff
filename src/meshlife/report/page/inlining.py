"""The front end's files as text, for a page that is one file and makes no request."""

from __future__ import annotations

import posixpath
import re
from importlib import resources

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:function|class|const) (\w+))", re.MULTILINE)
_SOURCE_MAP = re.compile(r"^//# sourceMappingURL=.*", re.MULTILINE)
_NAMES_A_FILE = re.compile(r"^.*\burl\(.*\n", re.MULTILINE)


def web_file(path: str) -> str:
    """Return the text of a file under `web/`."""
    return (resources.files("meshlife") / "web" / path).read_text(encoding="utf-8")


def map_style() -> str:
    """Return the style sheets of a page's map, without Leaflet's pictures, which it never shows."""
    leaflet = _NAMES_A_FILE.sub("", web_file("vendor/leaflet.css"))
    return leaflet + web_file("map/map.css") + web_file("page/explorer.css")


def map_script() -> str:
    """Return Leaflet under its notice, and then the page's modules."""
    notice = f"/* Leaflet\n\n{web_file('vendor/leaflet-notice.txt')}*/\n"
    leaflet = _SOURCE_MAP.sub("", web_file("vendor/leaflet.js"))
    modules = "".join(_scoped("page/explorer.js", set()))
    return f'{notice}{leaflet}\n(() => {{\n"use strict";\nconst modules = {{}};\n{modules}}})();\n'


def _scoped(path: str, seen: set[str]) -> list[str]:
    """Return a module as a function's body, after those that it imports. They form no cycle."""
    seen.add(path)
    before: list[str] = []

    def bind(statement: re.Match[str]) -> str:
        imported = posixpath.normpath(posixpath.join(posixpath.dirname(path), statement[2]))
        if imported not in seen:
            before.extend(_scoped(imported, seen))
        return f'const {statement[1]} = modules["{imported}"];'

    source = _IMPORT.sub(bind, web_file(path))
    body, exports = _EXPORT.sub("", source), ", ".join(_EXPORT.findall(source))
    return [*before, f'modules["{path}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n']
