"""Estimators, each written once against `steppers.interface`.

`gamma` draws cycles and scores them at once, and `trials` compares schemes by short runs of that. For the
mean time to failure, the unavailability and the unreliability, `trace` writes cycles down step by step. The
kernels of `scores` and `forcing` turn traces into scores, and `ratios` merges those into a tally.
"""
