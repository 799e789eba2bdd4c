"""All that a reviewer must read to trust a certificate, besides the model, the scheme and the algebra.

It is exact, and imports none of the analyzer's searches. `chain` lists the states and writes each
moment as a sum over paths, `sums` checks the order of one sum, and `markov` draws the verdict from
those orders. `deviations` adds two sums for a vanishing error, and `symmetry` lets one state stand for
many. `network` does it all for networks.
"""
