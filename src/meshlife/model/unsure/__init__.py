"""Inputs that are known only roughly, and the networks that they leave possible."""
