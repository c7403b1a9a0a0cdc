"""What is recorded, and what stops a run."""
