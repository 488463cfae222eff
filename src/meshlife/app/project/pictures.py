"""The picture of a floor plan: whether it is one, and where it lies on the map."""

from __future__ import annotations

import base64
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from meshlife.app.project import limits
from meshlife.app.project.record import Plan
from meshlife.model.errors import InputError, LimitError

UNSCALED_WIDTH_M = 50.0
_FORMATS = ("PNG", "JPEG", "WEBP")
_ORIENTATION, _SIDEWAYS = 0x0112, (5, 6, 7, 8)  # of Exif, which browsers heed
_SMALLER = "Make it smaller: 4,000 pixels across are plenty."


class Picture(NamedTuple):
    """Its size in pixels is as a browser shows it."""

    width: int
    height: int
    media_type: str


def is_picture(path: Path) -> bool:
    """Return whether a file starts as PNG, JPEG or WebP."""
    try:
        with path.open("rb") as stream:
            start = stream.read(12)
    except OSError:
        return False
    is_webp = start.startswith(b"RIFF") and start.endswith(b"WEBP")
    return is_webp or start.startswith((b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"))


def picture_at(path: Path, name: str) -> Picture:
    """Return the picture in a file, which errors call `name`."""
    if not is_picture(path):
        cause = "this is no picture in PNG, JPEG or WebP" if path.exists() else "it is not there"
        raise InputError(cause, "Save the floor plan as PNG, and choose it again.", name)
    status = path.stat()
    if status.st_size > limits.MOST_PICTURE_BYTES:
        cause = f"the picture has more than the limit of {limits.MOST_PICTURE_BYTES:,} bytes"
        raise LimitError(cause, _SMALLER, name)
    return _decoded(path, name, (status.st_ino, status.st_mtime_ns))


def on_the_map(plan: Plan, path: Path, url: str | None = None) -> dict[str, Any]:
    """Return the `Picture` of web/map/types.js. Without a `url`, it holds the picture itself."""
    width, height, media_type = picture_at(path, plan.file)
    scale = plan.metres_per_pixel or UNSCALED_WIDTH_M / width
    url = url or f"data:{media_type};base64,{base64.b64encode(path.read_bytes()).decode()}"
    return {"url": url, "bounds": [[0.0, 0.0], [width * scale, height * scale]]}


@lru_cache(maxsize=16)
def _decoded(path: Path, name: str, _version: tuple[int, int]) -> Picture:
    from PIL import Image

    cause = f"the picture has more than the limit of {limits.MOST_PIXELS:,} pixels"
    try:
        with Image.open(path, formats=_FORMATS) as image:
            width, height = image.size
            if width * height > limits.MOST_PIXELS:
                raise LimitError(cause, _SMALLER, name)
            image.load()
            if image.getexif().get(_ORIENTATION) in _SIDEWAYS:
                width, height = height, width
            kind = "jpeg" if image.format == "MPO" else str(image.format).lower()
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise LimitError(cause, _SMALLER, name) from None
    except (OSError, SyntaxError, ValueError):
        raise InputError("the picture is damaged or cut short", "Export it again.", name) from None
    return Picture(width, height, f"image/{kind}")
