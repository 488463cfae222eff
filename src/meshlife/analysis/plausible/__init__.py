"""Plausible ranges: the same question, asked of each network that the unsure inputs allow."""
