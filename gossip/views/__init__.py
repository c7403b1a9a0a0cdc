"""Results as people see them: text, figures and pages."""
