"""What every layer shares: errors, specs, random streams and the driver loop."""
