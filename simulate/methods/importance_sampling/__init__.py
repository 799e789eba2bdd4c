"""Importance sampling of a Markov model: the choice of a scheme, and an estimator for each measure."""
