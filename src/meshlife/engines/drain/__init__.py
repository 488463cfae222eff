"""Battery drain as a fluid model: who relays what, and who runs flat when."""
