"""Running SDA on a linear system, and saying how it ended."""
