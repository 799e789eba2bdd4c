"""Importance-sampling schemes. Each maps a row of transitions to weights."""
