"""Splitting and RESTART for `estimate`: their options, a user's simulator, and the way to a result."""
