"""What measurements at a site have shown, as plain values that a file can hold."""
