"""Errors and documents, as the browser gets them."""

from __future__ import annotations

from typing import Any

from meshlife.model.errors import MeshlifeError
from meshlife.report.document import Block, Document, Heading, Text
from meshlife.report.terminal import harmless

Message = dict[str, Any]


def problem(error: MeshlifeError) -> Message:
    """Return a refusal, whole and by its fields."""
    fields = {"text": str(error), "cause": error.cause, "remedy": error.remedy}
    fields |= {"file": error.file or "", "place": error.place or ""}
    return {name: harmless(text) for name, text in fields.items()}


def report(document: Document) -> Message:
    """Return what a result says."""
    brief = document.blocks if document.brief is None else document.brief
    return {
        "headline": document.headline,
        "brief": [_block(block) for block in brief],
        "blocks": [_block(block) for block in document.blocks],
        "warnings": list(document.warnings),
        "assumptions": list(document.assumptions),
    }


def _block(block: Block) -> Message:
    if isinstance(block, Heading):
        return {"kind": "heading", "text": block.text}
    if isinstance(block, Text):
        return {"kind": "text", "text": block.text, "aside": block.aside}
    right = [block.is_right(column) for column in range(len(block.columns))]
    return {"kind": "table", "columns": block.columns, "rows": block.rows, "right": right}
