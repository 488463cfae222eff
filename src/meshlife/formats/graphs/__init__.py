"""Graph and map files, whose nodes and edges carry free attributes."""
