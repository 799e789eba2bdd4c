"""Problems without a Markov model: a function of independent inputs, or a user's own sampler.

`cross_entropy` learns a change of measure within the `families`. `classic` has the variance reduction that
needs none, and `coupling` lets it compare two Markov models. `batches` checks and tallies what a user's
function returns.
"""
