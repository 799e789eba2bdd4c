"""Splitting and RESTART: the dynamics are left alone, and trajectories that climb are multiplied.

A `process` gives the kernels a stepper and the importance of its state. For a model (`model_process`) those
are an ordinary engine's and one of the `observers`, and the default importance comes from a `listing` or the
`failure_distance`. A user's simulator has its own (`simulator_process`).

`trajectory` runs one trajectory between two thresholds. `trees` (RESTART, fixed splitting) and `fixed_effort`
decide what happens there. `pilot` and `design` choose the settings, `sampler` runs independent repetitions
into `sums`, and `findings` and `warnings` read those with the help of a `variance_analysis` of the listing.
"""
