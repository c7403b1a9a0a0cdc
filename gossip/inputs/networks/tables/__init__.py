"""Finds which columns and rows of a table are edges, and refuses what is in doubt."""
