"""Constructions that may give a scheme a property. Nothing is assumed of them: each must then be proved."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from asymptotics.algebra import coefficients
from asymptotics.algebra.quantities import Quantity
from asymptotics.analyzer.choice import rank
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.errors import InputError
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.properties import decide
from asymptotics.schemes.recipes import SAFE_FLOOR, Recipe
from asymptotics.schemes.scheme import Scheme
from asymptotics.statespace.graph import StateGraph

GOALS = ("bre", "bna", "vre")
#: Up states for which the weights are written out. A larger model gets a built-in scheme.
_TABULATED = 1500
_LONGEST_WEIGHT = 300


class Construction(NamedTuple):
    description: str
    #: A built-in scheme, with a floor if it has none of its own.
    base: str
    floor: Fraction | None = None
    #: If given, they take its place.
    weights: list[tuple[str, str, Quantity]] | None = None


def constructions(model: MarkovAnalyzer, goal: str, eps: Fraction | None) -> Iterator[Construction]:
    """The most promising first."""
    bases = [("zva", None), *([("zva", SAFE_FLOOR), ("bfb", None)] if goal != "vre" else [])]

    def study(base: str, floor: Fraction | None, recipe: Recipe | None = None) -> MarkovStudy:
        tuning = Tuning(floor=Quantity.of(floor) if floor else None)
        return MarkovStudy(model, lambda functions: built_in(base, functions, tuning, recipe))

    if not model.space.fits(_TABULATED):
        yield from (Construction(study(*each).scheme.description, *each) for each in bases[goal == "bna" :])
        return
    if not model.space.graph().live:
        raise InputError("for small ε the model cannot fail, so there is nothing to design a scheme for")
    # Cut down to its leading term, μ̂ is short enough to write for every state.
    short = {study(*each, Recipe(value="leading term") if each[0] == "zva" else None): each for each in bases}
    for _, found in rank(short, eps):
        if decide(found.analysis, goal).holds:
            weights = [each for each in listed_weights(found.analysis.graph, found.scheme) if each[2]]
            if all(_is_short(weight.coefficient) for *_, weight in weights):
                yield Construction(found.scheme.description, *short[found], weights)
            yield Construction(found.scheme.description, *short[found])
    # Their variance is infinite at this eps, or the goal needs more than leading terms. μ itself remains.
    for base in ("zero-variance-safe", "zero-variance")[goal == "vre" :]:
        yield Construction(study(base, None).scheme.description, base)


def _is_short(coefficient: Any) -> bool:
    return coefficients.is_exact(coefficient) and coefficients.digits(coefficient) <= _LONGEST_WEIGHT


def listed_weights(graph: StateGraph, scheme: Scheme) -> Iterator[tuple[str, str, Quantity]]:
    """Source, target and weight, for the rows that the scheme changes."""
    for state, row in graph.rows.items():
        weights = scheme.weights(graph.states[state], row.transitions) if row.transitions else None
        for target, weight in zip(graph.targets[state], weights or (), strict=weights is not None):
            yield graph.label(state), graph.label(target), weight
