"""What every reader builds on: a file's content, its limits, and the options of reading."""
