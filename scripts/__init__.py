"""Maintainers' scripts: derived tables, figures, generated pages and checks for a release."""
