"""What the answer is, and what it is called."""
