"""One interface to the engines, and the choice among them."""
