"""A network as the text of a file."""
