"""Splitting and RESTART: the dynamics are left alone, and trajectories that climb are multiplied.

A `walker` steps and copies states: a model's (`model_walker`, from a `listing` and the `machine`) or those of
a user's simulator (`user_walker`). `legs` runs one trajectory between two thresholds. `trees` (RESTART, fixed
splitting) and `stages` (fixed effort) decide what happens there. `pilot` and `design` choose the settings,
`sampler` runs independent repetitions into `sums`, and `findings` and `cautions` read those with the
help of a `variance_analysis` of the listing.
"""
