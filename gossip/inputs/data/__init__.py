"""Rows of a least-squares problem, spread over the nodes."""
