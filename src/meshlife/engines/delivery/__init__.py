"""What becomes of packets in a given state of the network: how many arrive, and how soon."""
