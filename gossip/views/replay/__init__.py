"""Runs played back: filmed from the real engines, and shown as a page or an animation."""
