"""Helpers that know nothing of the field: errors, text, catalogs, lazy imports."""
