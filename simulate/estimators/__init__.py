"""Estimators of the mean time to failure, the unavailability and the unreliability.

A *tracer* draws cycles, from a table or from rules, and writes their steps into a `trace`. The kernels of
`scores` and `forcing` turn traces into scores, whichever tracer wrote them. `ratios` merges those into a
tally that the runner treats like any other.
"""
