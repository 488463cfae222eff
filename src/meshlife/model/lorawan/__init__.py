"""LoRaWAN: its regions, and nodes that send straight to any gateway."""
