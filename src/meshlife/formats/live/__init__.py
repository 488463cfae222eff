"""Asking a running mesh for its map, at an address that the user names."""
