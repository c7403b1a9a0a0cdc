"""What the paper says of a system and a sketch, before any step is taken."""
