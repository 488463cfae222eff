"""Networks that run in rounds: deaths and deliveries, in place of links and weak points."""
