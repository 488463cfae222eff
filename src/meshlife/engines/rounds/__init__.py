"""Rounds under the first-order radio model: a policy plans each, and every node pays for it."""
