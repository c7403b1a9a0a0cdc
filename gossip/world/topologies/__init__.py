"""Which links exist at each time."""
