"""Results as people see them: figures and terminal text."""
