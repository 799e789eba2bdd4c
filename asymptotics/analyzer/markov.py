"""A Markov model's analyzer, which takes each exact value by the route that suits the model's size.

A small model is listed with exact quantities and solved to any precision. A larger one is listed in arrays
(`explicit`) and solved in doubles. Where that falls short, the first route is tried after all, if the model
is within its reach. The choice depends on the model, the scheme and eps alone. A measure of a large model is
sought from a `reduced` one first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from math import inf, prod
from typing import Any, NamedTuple

from asymptotics import budget, limits
from asymptotics.activity import doing
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.interface import Analyzer
from asymptotics.analyzer.lumping import listed_orbits
from asymptotics.analyzer.measures import (
    MEASURES,
    Gamma,
    Measure,
    Mttf,
    Unavailability,
    Unreliability,
    measure_named,
)
from asymptotics.analyzer.reduced import solve_reduced
from asymptotics.errors import InapplicableError, InputError, LimitError, located, quoted
from asymptotics.explicit import quick
from asymptotics.explicit.bounds import FULL_ACCURACY, GOOD_ACCURACY, Bounds
from asymptotics.explicit.listing import count_up_states
from asymptotics.explicit.space import ExplicitSpace
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.numbers import read_positive
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.measures import values
from asymptotics.measures.listing import MOST_STATES, list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules
from asymptotics.models.system import System
from asymptotics.reduction.symmetry import Lumped
from asymptotics.statespace.explorer import fully_explored
from asymptotics.statespace.graph import TooManyStatesError
from asymptotics.statespace.space import ALWAYS_LISTED, StateSpace

#: Up states beyond which an analysis would take longer than a typical run.
QUICK_STATES = 4000
#: Where no more digits are promised than arrays give, those are the faster route beyond this many states.
_FEW_STATES = 150
#: The work that `solve_quickly` may spend before an answer is in sight, and in all.
_TRIAL_WORK, _QUICK_WORK = 3e8, 2e9


class _Solver(NamedTuple):
    """Both take eps and the measure's time. The first takes the most states to list as well."""

    listed: Callable[[MarkovModel, Any, Any, int], Wide]
    explicit: Callable[[ExplicitSpace, Any, Any], Bounds]


_SOLVERS: dict[type[Measure], _Solver] = {
    Mttf: _Solver(lambda model, eps, _, most: values.mttf(model, eps, most), lambda s, eps, _: s.mttf(eps)),
    Unavailability: _Solver(
        lambda model, eps, _, most: values.unavailability(model, eps, most),
        lambda s, eps, _: s.unavailability(eps),
    ),
    Unreliability: _Solver(values.unreliability, ExplicitSpace.unreliability),
}
#: Ever closer bounds, from a model, eps and the measure's time.
_QUICK_SOLVERS: dict[type[Measure], Callable[[Rules, Any, Any], Iterator[Bounds]]] = {
    Gamma: lambda model, eps, _: quick.gamma(model, eps),
    Mttf: lambda model, eps, _: quick.mttf(model, eps),
    Unavailability: lambda model, eps, _: quick.unavailability(model, eps),
    Unreliability: quick.unreliability,
}


class MarkovAnalyzer(Analyzer):
    compiled: MarkovModel
    #: Whether `solve` and `solve_quickly` look for a smaller model with the same measure.
    reduces: bool = True

    def __init__(self, compiled: MarkovModel, always_listed: int = ALWAYS_LISTED) -> None:
        self.compiled, self.space = compiled, StateSpace(compiled, always_listed)
        self.functions = ValueFunctions(self.space, listed_orbits)

    def measure(self, name: object, time: Source | None) -> Measure:
        measure = measure_named(name)
        if not measure.needs_time:
            if time is not None:
                timed = " and ".join(kind.name for kind in MEASURES.values() if kind.needs_time)
                raise InputError(f"--time belongs to the measure {timed}, not to {name}")
            return measure
        if time is None:
            raise InputError(f"the measure {name} is the probability of failure by a time; give --time")
        with located("time"):
            horizon = read_positive(time)
            if horizon.denominator != 1 and self.compiled.counts_steps:
                raise InputError(
                    f"this model counts time in steps, so it must be a whole number, not {quoted(time)}"
                )
        return measure_named(name, horizon)

    @cached_property
    def up_states(self) -> float:
        """Infinite beyond the limit for listing."""
        with suppress(InputError, LimitError):
            return len(self.space.graph(ALWAYS_LISTED).rows)
        with suppress(
            InputError, LimitError
        ):  # A fault that matters is reported by the method that meets it.
            if isinstance(self.compiled, Rules):
                return count_up_states(self.compiled, limits.STATES)
            return len(list_states(self.compiled, limits.STATES).rows)
        return inf

    @property
    def is_listable(self) -> bool:
        if isinstance(model := self.compiled, Rules):  # The variables' ranges may settle it without a count.
            sizes = (
                inf if None in (v.minimum, v.maximum) else (v.maximum or 0) - (v.minimum or 0) + 1
                for v in model.variables
            )
            if prod(sizes) <= min(limits.STATES, limits.TRANSITIONS // max(len(model.rules), 1)):
                return True
        return self.up_states <= limits.STATES

    @property
    def is_searched(self) -> bool:
        """Whether it is large, and its rules show it highly reliable, so that a search replaces a list."""
        with suppress(InputError):  # A state with no way out, which the unreliability allows.
            return self.space.structure is not None
        return False

    @doing("solving the model")
    def solve(self, measure: Measure, eps: Fraction | None) -> Bounds:
        model = self.compiled
        if not (self.reduces and isinstance(model, Rules) and type(measure) in _QUICK_SOLVERS):
            return self._solve_whole(measure, eps)
        # However few its states, a system's product form is faster than a list of them.
        is_product = measure.scores_down_time and isinstance(model, System) and model.repair != "priority"
        if not is_product and _is_within(model, measure, ALWAYS_LISTED):
            return self._solve_whole(measure, eps)

        def direct(smaller: Rules) -> Bounds:
            if smaller is model:
                return self._solve_whole(measure, eps)
            return MarkovAnalyzer(smaller)._solve_whole(measure, eps, _few_states(smaller))

        found = solve_reduced(model, measure, eps, direct)
        if isinstance(measure, Gamma | Mttf) and found.lower == found.upper:
            # These two have bounds on any large model, however small the one that was solved.
            return found.widened(FULL_ACCURACY / 4)
        return found

    @doing("solving the model")
    def solve_quickly(self, measure: Measure, eps: Fraction | None) -> Bounds | None:
        """The value or bounds within 1%, if that takes about two seconds of counted work or less.

        None usually costs about half a second. A fault in the model is raised, as by `solve`.
        """
        model = self.compiled
        if type(measure) not in _QUICK_SOLVERS:
            return None

        def direct(smaller: Rules) -> Bounds:
            if _is_within(smaller, measure, _few_states(smaller)):
                budget.expect_success()
                return MarkovAnalyzer(smaller)._solve_whole(measure, eps)
            return quick.first_close(_QUICK_SOLVERS[type(measure)](smaller, eps, measure.time))

        with suppress(LimitError, budget.OverBudgetError), budget.limited(_TRIAL_WORK, _QUICK_WORK):
            if _is_within(model, measure, _FEW_STATES if isinstance(model, Rules) else ALWAYS_LISTED):
                budget.expect_success()
                return self._solve_whole(measure, eps)
            if isinstance(model, Rules):
                return solve_reduced(model, measure, eps, direct) if self.reduces else direct(model)
        return None

    def _solve_whole(
        self, measure: Measure, eps: Fraction | None, most_listed: int = ALWAYS_LISTED
    ) -> Bounds:
        """With no reduction. Beyond `most_listed` states, arrays are tried first."""
        model, time = self.compiled, measure.time
        if isinstance(measure, Gamma):

            def in_balls() -> Wide:
                return AtEps(self.space.graph(), eps).mean()

            if not isinstance(model, Rules) or self.space.fits(most_listed):
                return Bounds.exactly(in_balls())
            return _better(
                self._explicit, partial(self._explicit.bounded_gamma, eps), in_balls, limits.STATES
            )
        if type(measure) not in _SOLVERS:
            raise InapplicableError(f"the {measure} has no exact solver; use `estimate`")
        listed, explicit = _SOLVERS[type(measure)]
        if not isinstance(model, Rules):
            return Bounds.exactly(listed(model, eps, time, MOST_STATES))
        with suppress(TooManyStatesError):
            return Bounds.exactly(listed(model, eps, time, most_listed))
        space = ExplicitSpace(model, through_failed=True) if measure.scores_down_time else self._explicit
        return _better(
            space,
            partial(explicit, space, eps, time),
            partial(listed, model, eps, time, MOST_STATES),
            MOST_STATES,
        )

    @cached_property
    def _explicit(self) -> ExplicitSpace:
        assert isinstance(self.compiled, Rules)
        return ExplicitSpace(self.compiled)

    @property
    def explicit(self) -> ExplicitSpace | None:
        """None for a small model, and for a chain, whose file lists it already."""
        return (
            self._explicit
            if isinstance(self.compiled, Rules) and not self.space.fits(ALWAYS_LISTED)
            else None
        )

    @doing("solving the model")
    def by_size(self, explicit: Callable[[ExplicitSpace], Bounds], listed: Callable[[], Wide]) -> Bounds:
        """A value over the states of a cycle, given both ways to find it."""
        if (space := self.explicit) is None:
            return Bounds.exactly(listed())
        return _better(space, partial(explicit, space), listed, limits.STATES)


def _few_states(model: Rules) -> int:
    """Each move of a lumped model sorts a state, which is slow outside arrays."""
    sorting = len(model.rules) * len(model.variables) * isinstance(model, Lumped)
    return min(_FEW_STATES, 1 + 20_000 // (sorting + 1))


def _is_within(model: MarkovModel, measure: Measure, most_states: int) -> bool:
    most_transitions = limits.TRANSITIONS * most_states // limits.STATES
    return (
        fully_explored(model, most_states, most_transitions, through_failed=measure.scores_down_time)
        is not None
    )


def _better(
    space: ExplicitSpace, explicit: Callable[[], Bounds], listed: Callable[[], Wide], most_listed: int
) -> Bounds:
    try:
        found = explicit()
    except LimitError:
        if space.fewest_states <= most_listed:
            with suppress(TooManyStatesError):
                return Bounds.exactly(listed())
        raise
    if not found.agree(GOOD_ACCURACY) and space.fewest_states <= most_listed:
        with suppress(LimitError):
            return Bounds.exactly(listed())
    return found
