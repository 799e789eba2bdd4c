"""Which engine runs a model. The choice counts transitions, so it is the same on every machine."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.explorer import fully_explored
from asymptotics.structure.shape import fewest_states
from simulate.program.groups import is_grouped
from simulate.program.space import Unsupported
from simulate.steppers.interface import Engine
from simulate.steppers.table import PREPARED_TRANSITIONS, TableEngine


def engine_for(
    model: MarkovModel,
    scheme: Scheme,
    eps: Fraction | None,
    recovery: Scheme | None = None,
    *,
    is_timed: bool = True,
) -> Engine:
    """With `recovery`, a path goes on from its first failed state under that scheme."""
    through_failed = recovery is not None
    is_plain = recovery is None or isinstance(recovery, Crude)
    if isinstance(model, Rules) and is_plain and not _fits_a_table(model, through_failed):
        # Late, since they bring in numba.
        from simulate.steppers.row.engine import RowEngine
        from simulate.steppers.rules.engine import RulesEngine

        for engine in (RulesEngine, RowEngine) if is_grouped(scheme) else (RowEngine,):
            with suppress(Unsupported):
                return engine(model, scheme, eps, is_timed, through_failed)
    return TableEngine(model, scheme, eps, is_timed, recovery)


def _fits_a_table(model: Rules, through_failed: bool) -> bool:
    most = PREPARED_TRANSITIONS
    if fewest_states(model, through_failed) * len(model.variables) > 2 * most:  # Most variables can move.
        return False
    return fully_explored(model, most, most, through_failed=through_failed) is not None
