"""Cuts, paths and verdicts for static networks."""
