"""Solar nodes, hour by hour under one weather, and the network that they make."""
