"""Moments and verdicts for a Markov model under a scheme."""
