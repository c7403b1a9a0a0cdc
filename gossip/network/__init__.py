"""A labelled graph as arrays, the ways to get one, and the values on its nodes."""
