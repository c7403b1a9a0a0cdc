"""What the nodes hold, and how that changes."""
