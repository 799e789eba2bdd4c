"""Which kernel runs a model."""

from __future__ import annotations

from fractions import Fraction

from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.scheme import Scheme
from simulate.blocks import Sampler


def markov_sampler(model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> Sampler:
    """Cycles of `model` under `scheme`. One that fails scores its likelihood ratio, so the mean is γ."""
    from simulate.markov.table_sampler import TableSampler

    return TableSampler(model, scheme, eps)
