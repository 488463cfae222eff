"""What the columns of a sheet mean: nodes, links, or records of failures."""
