"""The write-ahead log of an SQLite database, applied in memory. Source: SQLite's `src/wal.c`.

This serves a copy that has its -wal file but no -shm file. SQLite cannot read that and leave no
trace: `mode=ro` makes the -shm file, `immutable=1` ignores the log, and `vfs=unix-none` deletes a
log that holds no commit. A temporary copy would put the database's secrets on disk.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator

from meshlife.model.errors import InputError

_LOG_HEADER = struct.Struct(">4I8s2I")  # magic, version, page size, sequence, salt, checksum
_FRAME_HEADER = struct.Struct(">2I8s2I")  # page, pages after a commit or else 0, salt, checksum
_BYTE_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}  # of the checksums, by the log's magic number


def replay(log: bytes, image: bytearray, size: int) -> None:
    """Write the committed pages into the image, as a checkpoint would. `size` is a page's."""
    most_pages = (len(image) + len(log)) // size
    pending: dict[int, bytes] = {}
    for number, pages_after, page in _frames(log, size):
        pending[number] = page
        if pages_after > most_pages:
            raise InputError(
                "this SQLite database is shorter than its log says", "Copy both files again."
            )
        if pages_after:
            image += bytes(max(0, pages_after * size - len(image)))
            for written, content in pending.items():
                image[(written - 1) * size : written * size] = content
            del image[pages_after * size :]
            pending.clear()


def _frames(log: bytes, size: int) -> Iterator[tuple[int, int, bytes]]:
    """Yield each frame's page number, commit mark and page, up to the first stale or torn one."""
    if len(log) < _LOG_HEADER.size:
        return
    magic, _, page_size, _, salt, *checksum = _LOG_HEADER.unpack_from(log)
    if magic not in _BYTE_ORDERS or page_size != size:
        return
    step = _FRAME_HEADER.size + size
    for start in range(_LOG_HEADER.size, len(log) - step + 1, step):
        number, pages_after, own_salt, *stated = _FRAME_HEADER.unpack_from(log, start)
        page = log[start + _FRAME_HEADER.size : start + step]
        checksum = _checksum(log[start : start + 8] + page, _BYTE_ORDERS[magic], *checksum)
        if own_salt != salt or stated != checksum or number == 0:
            return
        yield number, pages_after, page


def _checksum(data: bytes, byte_order: str, first: int, second: int) -> list[int]:
    for even, odd in struct.iter_unpack(f"{byte_order}2I", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return [first, second]
