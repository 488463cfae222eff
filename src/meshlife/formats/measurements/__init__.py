"""Tables of what was measured at a site: links, drain and presence."""
