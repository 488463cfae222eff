"""What an assessment says beyond the figures of the whole network."""
