"""XML to a tree of elements, within the limit on nesting and without entities."""

from __future__ import annotations

import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import errors

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from meshlife.formats.base import limits
from meshlife.model.errors import InputError

_BLOCK = 1 << 22
_MOST_PREFIXES = 100
_ROOT = re.compile(r"(?>\s|<!--.*?-->|<[?!][^>]*+>)*+<[^\s/>]++([^>]*+)", re.DOTALL)
_PREFIX = re.compile(r"<([A-Za-z][\w-]{0,30}):|\s([A-Za-z][\w-]{0,30}):[\w.-]{1,60}=", re.ASCII)
_CUT_SHORT = "The file may be cut short: export it again."
_REMEDIES = {
    errors.XML_ERROR_NO_ELEMENTS: _CUT_SHORT,
    errors.XML_ERROR_UNCLOSED_TOKEN: _CUT_SHORT,
    errors.XML_ERROR_UNCLOSED_CDATA_SECTION: _CUT_SHORT,
    errors.XML_ERROR_INVALID_TOKEN: "In text, write & as &amp; and < as &lt;.",
    errors.XML_ERROR_UNDEFINED_ENTITY: "Write the character itself in place of &name;.",
    errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT: "Copy one document into a new file.",
    errors.XML_ERROR_UNBOUND_PREFIX: 'Declare it in the first tag, as xmlns:PREFIX="urn:x".',
}


class _Builder(TreeBuilder):
    depth = 0

    def start(self, tag: Any, attrs: Any) -> Element:
        self.depth += 1
        limits.check_depth(self.depth)
        return super().start(tag, attrs)

    def end(self, tag: Any) -> Element:
        self.depth -= 1
        return super().end(tag)


def parse_xml(text: str) -> Element:
    """Return the root. A prefix such as gx: need not be declared: map programs often forget to."""
    try:
        try:
            return _parse(text)
        except ParseError as error:
            if errors.messages[error.code] != errors.XML_ERROR_UNBOUND_PREFIX:
                raise
            return _parse(_with_prefixes_declared(text))
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are refused", "Remove its <!DOCTYPE> block."
        ) from None
    except ParseError as error:
        cause = errors.messages[error.code]
        raise InputError(
            f"this is not valid XML ({cause})",
            _REMEDIES.get(cause, "Mend that line, or export the file again."),
            place=f"line {error.position[0]}",
        ) from None


def _parse(text: str) -> Element:
    parser = DefusedXMLParser(target=_Builder())
    for start in range(0, len(text), _BLOCK):
        parser.feed(text[start : start + _BLOCK])
    return parser.close()


def _with_prefixes_declared(text: str) -> str:
    root = _ROOT.match(text)
    if root is None:
        return text
    used = {match[1] or match[2] for match in _PREFIX.finditer(text)}
    lacking = sorted(used - {"xml", "xmlns", *re.findall(r"xmlns:([\w-]+)", root[1])})
    added = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in lacking[:_MOST_PREFIXES])
    return text[: root.start(1)] + added + text[root.start(1) :]
