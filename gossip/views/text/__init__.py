"""Results in words: summaries, remarks and tables."""
