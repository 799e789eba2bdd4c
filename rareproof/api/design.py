"""`design`: a scheme built for a goal, and proved by the ordinary analyzer.

Nothing is assumed of the constructions tried. Each is written out as it will stand in the file, read
back, and kept only if the analyzer proves the goal.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from asymptotics.algebra import coefficients
from asymptotics.algebra.quantities import Formulas
from asymptotics.errors import InputError, LimitError, located, unknown
from asymptotics.expressions import conversion
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.properties import decide
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.recipes import DEFAULT_BIAS, SAFE_FLOOR, Recipe
from rareproof.api.check import check_study
from rareproof.choice import rank
from rareproof.formats.added_scheme import model_path, read_back, with_scheme
from rareproof.formats.text import write_file
from rareproof.model import Model
from rareproof.results.design import DesignResult
from rareproof.results.result import at_eps
from rareproof.study import MarkovStudy, chosen_eps, source_of, state_space
from rareproof.study.summary import shows_bias

GOALS = ("bre", "bna", "vre")
NAME = "designed"
#: Up states for which the weights are written out. A larger model gets the recipe.
_TABULATED = 1500


def design(
    model: Model,
    goal: str,
    output: str | os.PathLike[str] | None = None,
    *,
    eps: conversion.Source | None = None,
) -> DesignResult:
    """Build a scheme with the property `goal`, and write the model with it as ``[schemes.designed]``.

    Among the schemes that meet the goal, the one with the least work at `eps` is taken.
    """
    if goal not in GOALS:
        raise unknown("goal", goal, GOALS)
    path = model_path(output)
    with located(source_of(model)):
        at = chosen_eps(model, eps)
        if model.kind == "network":
            raise InputError("schemes are designed for Markov models; for a network, use `compare`")
        reason = "None of the constructions tried applies."
        for table, description in _tables(model, goal, at):
            text = with_scheme(model, NAME, table)
            subject = MarkovStudy(read_back(model, text), NAME, DEFAULT_BIAS)
            verdict = subject.findings.properties[goal]
            if not verdict.holds:
                reason = verdict.reason
                continue
            found = check_study(subject, at)
            if found.at and shows_bias(found.at):
                reason = f"Those that meet the goal never draw some path to failure{at_eps(at)}."
                continue
            if path:
                write_file(path, text)
            return DesignResult(
                goal, True, NAME, description, str(path) if path else None, found, subject.model
            )
    return DesignResult(goal, False, None, reason, None, None, None)


def _tables(model: Model, goal: str, eps: Fraction | None) -> Iterator[tuple[Mapping[str, Any], str]]:
    """Scheme tables with their descriptions, the most promising first."""
    space = state_space(model)
    recipes: list[dict[str, Any]] = [{"base": "zva"}]
    if goal != "vre":
        recipes += [{"base": "zva", "floor": str(SAFE_FLOOR)}, {"base": "bfb"}]
    if not space.fits(_TABULATED):
        for recipe in recipes[goal == "bna" :]:
            yield recipe, MarkovStudy(model, recipe, DEFAULT_BIAS).scheme.description
        return
    if not space.graph().live:
        raise InputError("for small ε the model cannot fail, so there is nothing to design a scheme for")
    plans = {_from_leading_terms(model, recipe): recipe for recipe in recipes}
    for _, subject in rank(plans, eps):
        if decide(subject.analysis, goal).holds:
            with suppress(LimitError):
                yield _weights(subject), subject.scheme.description
            yield plans[subject], subject.scheme.description
    # Their variance is infinite at this eps, or the goal needs more than leading terms. μ itself remains.
    for recipe in ({"base": "zero-variance-safe"}, {"base": "zero-variance"})[goal == "vre" :]:
        yield recipe, MarkovStudy(model, recipe, DEFAULT_BIAS).scheme.description


def _from_leading_terms(model: Model, recipe: Mapping[str, Any]) -> MarkovStudy:
    """The recipe with μ̂ cut down to its leading term, which is short enough to write for every state."""
    subject = MarkovStudy(model, recipe, DEFAULT_BIAS)
    if isinstance(scheme := subject.scheme, BuiltIn) and scheme.recipe.value:
        assert model._outlook is not None
        subject.scheme = built_in(
            NAME, model._outlook, Tuning(floor=scheme.floor), Recipe(value="leading term")
        )
    return subject


def _weights(subject: MarkovStudy) -> dict[str, Any]:
    graph, formula = subject.analysis.graph, Formulas()
    table = []
    for state, row in graph.rows.items():
        weights = subject.scheme.weights(graph.states[state], row.transitions) or ()
        for target, weight in zip(graph.targets[state], weights, strict=False):
            if weight:
                if (
                    not coefficients.is_exact(weight.coefficient)
                    or coefficients.digits(weight.coefficient) > 300
                ):
                    raise LimitError("the weights are too long to write")
                table.append(
                    [
                        graph.label(state),
                        graph.label(target),
                        conversion.text(formula(weight)).replace("**", "^"),
                    ]
                )
    return {"weights": table}
