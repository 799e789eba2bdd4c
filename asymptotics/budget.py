"""A limit on counted work, for a caller who wants an answer only if it comes quickly.

The unit is one multiplication in a sparse product, about a nanosecond. Slow steps state their work before
they do it. Outside `limited` nothing is refused.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from asymptotics import limits


class OverBudgetError(Exception):
    """Not a `LimitError`, which would be remembered, or answered by trying a slower route."""


@dataclass
class _Budget:
    left: float
    reserve: float


_BUDGET: ContextVar[_Budget | None] = ContextVar("budget", default=None)
_IS_PATIENT = ContextVar("is_patient", default=False)


@contextmanager
def limited(on_trial: float, in_all: float) -> Iterator[None]:
    """Only `on_trial` may be spent until `expect_success` is called."""
    token = _BUDGET.set(_Budget(on_trial, in_all - on_trial))
    try:
        yield
    finally:
        _BUDGET.reset(token)


def expect_success() -> None:
    if budget := _BUDGET.get():
        budget.left, budget.reserve = budget.left + budget.reserve, 0


def spend(work: float) -> None:
    if budget := _BUDGET.get():
        budget.left -= work
        if budget.left < 0:
            raise OverBudgetError


def require(work: float) -> None:
    """Give up now if less than this is left."""
    if affordable(work) < work:
        raise OverBudgetError


def affordable(work: float) -> float:
    """As much of it as is left."""
    budget = _BUDGET.get()
    return min(work, budget.left) if budget else work


@contextmanager
def patiently() -> Iterator[None]:
    """For a caller to whom "undecided" is of no use."""
    token = _IS_PATIENT.set(True)
    try:
        yield
    finally:
        _IS_PATIENT.reset(token)


def proof_steps() -> int:
    return limits.SEARCH_STEPS if _IS_PATIENT.get() else limits.PROOF_STEPS
