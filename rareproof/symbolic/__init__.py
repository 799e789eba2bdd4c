"""Verdicts with the bias or a parameter left as a symbol."""
