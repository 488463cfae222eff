"""Each node's `loss`: how many other sensing nodes reach only thanks to it."""
