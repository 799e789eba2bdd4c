"""What the two engines that run a model's rules share: reading their registers, and explaining faults."""

from __future__ import annotations

from fractions import Fraction
from threading import Lock
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import LimitError, quoted
from asymptotics.models.rules import Rules, Values
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.program.space import Terms, Unsupported
from simulate.steppers.alias import Rows
from simulate.steppers.interface import Engine

#: Ball arithmetic has one precision for the whole process.
_EXPLAINING = Lock()


class ProgramEngine(Engine):
    """Raises `Unsupported` for a model or scheme that it cannot run exactly.

    With `through_failed`, a path goes on without biasing from its first failed state. A slot starts with the
    registers, and those start with each variable less its initial value.
    """

    #: The linear form in each register.
    _forms: list[Terms]

    def __init__(
        self, model: Rules, scheme: Scheme, eps: Fraction | None, is_timed: bool, through_failed: bool
    ) -> None:
        if not model.transitions(model.initial):
            raise Unsupported
        super().__init__(model, eps, is_timed)
        self._model, self._scheme, self._eps, self._through_failed = model, scheme, eps, through_failed

    def state(self, stepper: Any, slot: int | None = None) -> Values:
        """Without a slot, the state in the registers."""
        registers = stepper.work.registers if slot is None else stepper.slots[slot]
        return tuple(value + int(registers[at]) for at, value in enumerate(self._model.initial))

    def _registers_of(self, states: NDArray[np.int64]) -> NDArray[np.int64]:
        """A row for each state."""
        moved = (states - self._model.initial).T
        if np.abs(moved).max() > limits.VARIABLE_REACH:
            raise LimitError(
                f"a variable would move more than {limits.VARIABLE_REACH:,} from its initial value"
            )
        registers = np.zeros((len(self._forms), len(states)), np.int64)
        for register, terms in zip(registers, self._forms, strict=True):
            for variable, coefficient in terms:
                register += coefficient * moved[variable]
        return registers.T

    def explain(self, stepper: Any, status: int) -> NoReturn:
        explain_state(self._model, self._scheme, self._eps, self.state(stepper))


def explain_state(model: Rules, scheme: Scheme, eps: Fraction | None, state: Values) -> NoReturn:
    """A kernel only knows that it cannot go on. The model says why, in the analyzer's words."""
    with _EXPLAINING:
        model.transitions(state)
        (scheme.approximation if isinstance(scheme, BuiltIn) and scheme.recipe.value else model.is_failed)(
            state
        )
        Rows(model, scheme, eps).jumps(state)
    raise LimitError(
        f"from the state {quoted(model.label(state))} a variable would move more than "
        f"{limits.VARIABLE_REACH:,} from its initial value"
    )
