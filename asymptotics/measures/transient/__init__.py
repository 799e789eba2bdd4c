"""The chance that a chain has failed by a given time, from its sparse matrix of rates.

In continuous time all methods uniformize: with q no less than any state's total rate, the chain takes
steps of P = I + Q/q at the events of a Poisson process of rate q. P is nonnegative, so small chances keep
their relative accuracy. In discrete time the steps are the model's own (`discrete`).
"""

from asymptotics.measures.transient.choice import failed_by
from asymptotics.measures.transient.rates import Rates

__all__ = ["Rates", "failed_by"]
