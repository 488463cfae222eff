"""Files of what stands between the nodes: the ground, and walls."""
