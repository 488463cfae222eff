"""Each node's `loss`: its Birnbaum importance for the number of other sensing nodes that reach."""
