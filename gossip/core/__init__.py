"""What every layer shares: errors, specs, random streams, compilation and the driver loop."""
