"""Which kernel runs a model. The choice counts transitions, so it is the same on every machine."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate.estimators.table_sampler import TableSampler
from simulate.program.groups import is_grouped
from simulate.program.space import Unsupported
from simulate.run.blocks import Sampler
from simulate.steppers.table import PREPARED_TRANSITIONS


def markov_sampler(model: MarkovModel, scheme: Scheme, eps: Fraction | None) -> Sampler:
    """Cycles of `model` under `scheme`. One that fails scores its likelihood ratio, so the mean is γ."""
    if isinstance(model, Rules) and not _fits_a_table(model):
        # Late, since they bring in numba.
        from simulate.estimators.row_sampler import RowSampler
        from simulate.estimators.rules_sampler import RulesSampler

        for kernel in (RulesSampler, RowSampler) if is_grouped(scheme) else (RowSampler,):
            with suppress(Unsupported):
                return kernel(model, scheme, eps)
    return TableSampler(model, scheme, eps)


def _fits_a_table(model: MarkovModel) -> bool:
    seen, met, transitions = {model.initial}, [model.initial], 0
    for state in met:
        if model.is_failed(state):  # Asked late, since most states that are met are never expanded.
            continue
        targets = [transition.target for transition in model.transitions(state)]
        transitions += len(targets)
        if transitions > PREPARED_TRANSITIONS:
            return False
        met += [target for target in targets if target not in seen]
        seen.update(targets)
    return True
