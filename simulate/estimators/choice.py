"""Which tracer runs a model. The choice counts states, so it is the same on every machine."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

from asymptotics import limits
from asymptotics.measures.listing import list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.graph import TooManyStatesError
from simulate.estimators.table_tracer import TableTracer
from simulate.estimators.trace import Tracer
from simulate.program.groups import is_grouped
from simulate.program.space import Unsupported
from simulate.steppers.table import PREPARED_TRANSITIONS


def tracer(
    model: MarkovModel, scheme: Scheme, eps: Fraction | None, recovery: Scheme | None = None
) -> Tracer:
    """With `recovery`, a cycle goes on from its first failed state under that scheme."""
    is_plain = recovery is None or isinstance(recovery, Crude)
    if (
        isinstance(model, Rules)
        and is_plain
        and not _fits_a_table(model, through_failed=recovery is not None)
    ):
        from simulate.estimators.row_tracer import RowTracer
        from simulate.estimators.rules_tracer import RulesTracer

        for kernel in (RulesTracer, RowTracer) if is_grouped(scheme) else (RowTracer,):
            with suppress(Unsupported):
                return kernel(model, scheme, eps, through_failed=recovery is not None)
    return TableTracer(model, scheme, eps, recovery)


def _fits_a_table(model: MarkovModel, through_failed: bool) -> bool:
    try:
        list_states(
            model, PREPARED_TRANSITIONS * limits.STATES // limits.TRANSITIONS, through_failed=through_failed
        )
    except TooManyStatesError:
        return False
    return True
