"""Who wakes when, and whom it picks."""
