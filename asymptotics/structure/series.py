"""An approximation μ̂ in closed form, for variables in series.

The model is highly reliable, it is down once any one variable has taken enough damage, and each failure
reads and changes one variable, by one unit. Repairs may be of any form. Taken alone, variable i is then a
ladder with failure rates λ(d) and repair rates ρ(d). From damage d, let h_i(d) be the chance that a
birth-and-death chain with these rates reaches the top before 0, and t_i(d) = Σ_{k≤d} 1/ρ(k) the time that
its repairs take. Fresh variables bring the model down at the rate Φ = Σ_i λ_i(0)·h_i(1), so

    μ̂(y) = Σ_i h_i(y_i) + Φ·t_i(y_i), over the damaged variables.

A path to failure climbs every remaining rung of some ladder, and the one that does nothing else has the
order of h_i(y_i), or of λ_i(0)·h_i(1). So μ̂ has the order of μ in every state. Unlike the paths of least
order, it also counts the failures that begin while other variables are under repair, which matter when eps
is not small.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import mul

from asymptotics.algebra.quantities import NOTHING, UNITY, Quantity, total
from asymptotics.models.markov import MarkovModel
from asymptotics.models.rules import Rules, Values
from asymptotics.schemes.scheme import original_row
from asymptotics.structure.distance import is_series
from asymptotics.structure.repairable import Structure, highly_reliable, local_states


@dataclass(frozen=True)
class SeriesGuide:
    model: Rules
    #: For each variable, its term of μ̂ by damage, as far as the model stays up.
    terms: Sequence[Sequence[Quantity]]

    def __call__(self, state: Values) -> Quantity:
        model = self.model
        if state == model.initial:
            transitions, probabilities, _ = original_row(model, state)
            return total(p * self(t.target) for t, p in zip(transitions, probabilities, strict=True))
        damages = [abs(value - initial) for value, initial in zip(state, model.initial, strict=True)]
        if any(damage >= len(terms) for damage, terms in zip(damages, self.terms, strict=True)):
            return UNITY
        return total(terms[damage] for damage, terms in zip(damages, self.terms, strict=True) if damage)


def series_guide(model: MarkovModel) -> SeriesGuide | None:
    """None if the model does not meet the hypotheses."""
    structure = highly_reliable(model)
    if structure is None or not (fails_by_units(structure) and is_series(structure)):
        return None
    setters = defaultdict(list)
    for index, rule in enumerate(structure.model.rules):
        for name in rule.updates:
            setters[structure.model.positions[name]].append(index)
    ladders = [_Ladder(structure, position, setters[position]) for position in range(len(structure.ranges))]
    flux = total(ladder.chances[0] for ladder in ladders)
    terms = [
        [NOTHING, *(chance + flux * time for chance, time in zip(each.chances[1:], each.times, strict=True))]
        for each in ladders
    ]
    return SeriesGuide(structure.model, terms)


def fails_by_units(structure: Structure) -> bool:
    """Whether each failure reads and changes one variable, by one unit."""
    model = structure.model
    for rule in (model.rules[index] for index in structure.damaging):
        read = model.scope.support(rule.when, rule.rate, *rule.updates.values())
        if len({*read, *(model.positions[name] for name in rule.updates)}) > 1:
            return False
    return all(units == 1 for failure in structure.failures for _, units in failure.damage)


class _Ladder:
    """One variable while no other is damaged."""

    def __init__(self, structure: Structure, position: int, rules: Sequence[int]) -> None:
        model = structure.model
        failures, repairs = [], []
        for state in local_states(model, structure.ranges, [position]):
            if model.is_failed(state):
                break
            effects = [model.effect(rule, state) for rule in rules]
            rates = [rate for rate, changes in effects if any(state[at] != new for at, new in changes)]
            failures.append(total(rate for rate in rates if rate.order > 0))
            repairs.append(total(rate for rate in rates if rate.order == 0))
        # The chance of climbing one rung before returning to 0, and its complement, with no subtraction.
        climbs, falls = [failures[0]], UNITY
        for failure, repair in zip(failures[1:], repairs[1:], strict=True):
            escape = repair * falls
            whole = failure + escape
            climbs.append(failure / whole if whole else NOTHING)
            falls = escape / whole if whole else UNITY
        #: λ(0)·h(1), then h(1), h(2), … If the top is never reached, the last rung has no failure.
        self.chances = list(accumulate(reversed(climbs), mul))[::-1]
        #: t(1), t(2), … A rung has no repair only if nothing can damage the variable.
        self.times = list(accumulate(1 / repair if repair else NOTHING for repair in repairs[1:]))
