"""Spreadsheets saved as CSV: of components, of transitions or of links."""
