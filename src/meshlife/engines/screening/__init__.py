"""Screening on common random numbers: what each of many small changes would gain, in one pass."""

from meshlife.engines.screening.passes import Offers, Screen

__all__ = ["Offers", "Screen"]
