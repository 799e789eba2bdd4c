"""What a scheme is, and the one place where rates and weights become probabilities."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from asymptotics.algebra.precision import BALL_BITS, Precision
from asymptotics.algebra.quantities import Quantity, total
from asymptotics.algebra.terms import Order
from asymptotics.algebra.values import Values
from asymptotics.errors import EndlessCycleError, InputError, quoted
from asymptotics.models.markov import MarkovModel, State, Transition


class Scheme(ABC):
    """A change of measure for one model."""

    name: str
    #: One sentence that defines it, for reports.
    description: str
    #: Whether every replication scores γ, by construction.
    is_exact: bool = False
    #: Whether renaming the states by any symmetry of the model is known to leave its weights as they are.
    respects_symmetry: bool = False
    #: What a reader of its verdicts should know.
    notes: tuple[str, ...] = ()

    @abstractmethod
    def weights(self, state: State, row: Sequence[Transition]) -> Sequence[Quantity] | None:
        """A weight of 0 or more for each transition out of an up state; None leaves the row as it is."""

    def largest_order(self, order: Order, least: Order) -> Order | None:
        """A promise about the rows of a highly reliable model, whose failures have order `least` or more.

        Every transition is drawn, every repair keeps order 0, and a failure whose rate has `order` gets at
        most the order returned, which is no higher. None promises nothing.
        """
        return None


class Crude(Scheme):
    name = "crude"
    description = "Crude Monte Carlo: every transition keeps its probability."
    respects_symmetry = True

    def weights(self, state: State, row: Sequence[Transition]) -> None:
        return None

    def largest_order(self, order: Order, least: Order) -> Order:
        return order


class Row(NamedTuple):
    """The transitions out of a state, with their probabilities P in the model and P′ under a scheme."""

    transitions: Sequence[Transition]
    original: Sequence[Quantity]
    sampled: Sequence[Quantity]


def original_row(model: MarkovModel, state: State, transitions: Sequence[Transition] | None = None) -> Row:
    if transitions is None:
        transitions = model.transitions(state)
    if not transitions and state != model.initial:
        raise EndlessCycleError(
            f"the state {quoted(model.label(state))} has no way out; give it a repair or count it as failed, "
            "or ask `exact` or `estimate` for --measure unreliability"
        )
    probabilities = _normalised([transition.rate for transition in transitions])
    return Row(transitions, probabilities, probabilities)


def sampled_row(model: MarkovModel, scheme: Scheme, state: State, row: Row) -> Row:
    with Precision(BALL_BITS):  # A weight's coefficient may be a ball.
        weights = scheme.weights(state, row.transitions) if row.transitions else None
        if weights is None:
            return row
        if any(weights):
            return Row(row.transitions, row.original, _normalised(weights))
    source = quoted(model.label(state))
    raise InputError(f"scheme {quoted(scheme.name)} gives weight 0 to every transition out of {source}")


def _normalised(weights: Sequence[Quantity]) -> list[Quantity]:
    whole = total(weights)
    return [weight / whole for weight in weights]


def check_row_at(values: Values, model: MarkovModel, state: State, row: Row) -> None:
    """Rates and weights are positive for small eps. This says which one is not at the eps of `values`."""
    for transition in row.transitions:
        for move in transition.moves:
            if not values(move.rate) > 0:
                values.positive(move.rate, f"the rate of {model.describe(state, transition.target)}")
    if row.sampled is not row.original:
        for transition, sampled in zip(row.transitions, row.sampled, strict=True):
            if sampled and not values(sampled) > 0:
                values.positive(
                    sampled, f"the scheme's weight for {model.describe(state, transition.target)}"
                )
