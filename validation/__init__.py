"""Forecasts beside public field measurements. `python -m validation` writes their page."""
