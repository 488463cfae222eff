"""The loss of radio paths over the ground."""
