"""Not written yet."""

from meshlife.formats.base.source import Source


def sniff(source: Source) -> bool:
    """Return False."""
    return False
