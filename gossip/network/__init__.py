"""A labelled graph as arrays, and its generators."""
