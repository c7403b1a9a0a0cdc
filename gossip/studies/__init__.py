"""Whole experiments and their saved results."""
