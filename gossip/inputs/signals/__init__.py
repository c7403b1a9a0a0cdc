"""Private values that change with time."""
