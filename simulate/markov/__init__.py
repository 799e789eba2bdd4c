"""Importance sampling of the cycles of a Markov model."""

from simulate.markov.choice import markov_sampler

__all__ = ["markov_sampler"]
