"""Matplotlib's SVG file as a small element of a page, with a name and tooltips."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from markupsafe import Markup

_ENLARGEMENT = 1.25  # where the page has room
_LEFT_OUT = ("metadata", "style")  # Matplotlib's style sheet would apply to the whole page
_COORDINATES = ("d", "x", "y", "width", "height", "transform")


def inline_svg(
    file: bytes, *, name: str, description: str, tips: Mapping[str, Sequence[str]]
) -> Markup:
    """Return an `<svg>` element. `tips` has a tooltip for each mark, by the id of their group."""
    drawn = fromstring(file)
    for element in drawn.iter():
        _shorten(element)
    for group_id, texts in tips.items():
        for mark, text in zip(drawn.iterfind(f".//g[@id='{group_id}']//use"), texts, strict=True):
            SubElement(mark, "title").text = text
    box = drawn.attrib["viewBox"]
    width = float(box.split()[2]) * _ENLARGEMENT
    svg = Element("svg", {"class": "chart", "role": "img", "aria-label": name})
    svg.attrib |= {"viewBox": _rounded(box), "width": f"{width:.0f}"}
    SubElement(svg, "desc").text = description
    svg.extend(list(_ungrouped(drawn)))
    return Markup(tostring(svg, encoding="unicode"))  # which escapes all text


def _shorten(element: Element) -> None:
    """Drop what HTML does without: namespaces, indentation, fonts and unseen digits."""
    element.tag = _local(element.tag)
    element.attrib = {_local(key): value for key, value in element.items()}
    element.tail = None
    for key, value in element.items():
        if key in _COORDINATES:
            element.set(key, _rounded(value))
    if element.tag == "text":
        style = element.attrib.pop("style")
        if anchor := re.search(r"text-anchor: (middle|end)", style):
            element.set("text-anchor", anchor[1])
        if re.match(r"rotate\(-?0 ", element.get("transform", "")):
            del element.attrib["transform"]
    else:
        element.text = None


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _rounded(coordinates: str) -> str:
    r"""Round to a tenth of a point.

    >>> _rounded("M 0 12.3456 \nL 7.04 -3.26 \nz\n")
    'M0 12.3L7 -3.3z'
    """
    short = re.sub(r"\d+\.\d+", lambda number: f"{round(float(number[0]), 1):g}", coordinates)
    return re.sub(r"\s*([MLCQz])\s*", r"\1", short).strip()


def _ungrouped(parent: Element) -> Iterator[Element]:
    """Yield an element's children, without the groups' ids, which repeat in every chart."""
    for child in parent:
        if child.tag in _LEFT_OUT:
            continue
        child[:] = list(_ungrouped(child))
        if child.tag == "g":
            child.attrib.pop("id", None)
        if child.tag in ("g", "defs") and not len(child):
            continue
        if child.tag == "g" and not child.attrib:
            yield from child
        else:
            yield child
