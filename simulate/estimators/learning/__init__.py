"""Schemes learned from simulation.

Every learner draws `paths` over a `log_chain`, which is a whole model or the part of a large one that the
`frontier` has met, by the one loop in `recording`. `cross_entropy` and `adaptive` learn a table of weights;
`per_rule` and `basis` learn a weight for each rule. `variance_minimisation` does either, by minimising the
`second_moment` of cross-entropy's cycles. `training` runs their rounds.

Floats and cut paths are harmless here. What comes out is an ordinary scheme with a positive weight for every
transition that can lead to failure, so poor learning costs variance and never causes bias.
"""
