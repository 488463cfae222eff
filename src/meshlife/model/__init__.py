"""What a network is: its parts, laws, settings and requirement. No I/O."""
