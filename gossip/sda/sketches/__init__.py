"""The random sketches S that a step projects by."""
