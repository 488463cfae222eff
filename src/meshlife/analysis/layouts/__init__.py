"""`--layouts`: figures over many random layouts, with intervals that cover their variation."""
