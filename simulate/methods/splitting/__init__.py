"""Splitting and RESTART as methods, for a Markov model or a user's own simulator."""
