"""`check` with a symbol for the bias or for one parameter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

import sympy

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.best_bias import BestBias, best_bias
from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.symbolic import Cases
from asymptotics.errors import InapplicableError, InputError, LimitError, quoted, unknown
from asymptotics.expressions.conversion import Source, expression
from asymptotics.verdicts import TITLES, Verdict
from rareproof.model.compiling import Model, analyzer_of, compile_model
from rareproof.model.schemes import SchemeLike, bias_symbol, read_scheme, study
from rareproof.results.check import CheckResult


def check_symbolic(
    model: Model, scheme: SchemeLike, bias: Source | None, parameter: str | None, eps: Fraction | None
) -> CheckResult:
    name = bias_symbol(bias)
    if name and parameter:
        raise InputError("only one symbol is allowed at a time: give the bias or the parameter a value")
    usual = study(model, scheme, None if name else bias)
    best = None
    notes: list[str] = []
    if name:
        if usual.bias is None or (isinstance(scheme, str) and scheme in analyzer_of(model).schemes):
            raise InapplicableError(f"the scheme {quoted(usual.name)} has no bias to leave as a symbol")
        assert isinstance(usual, MarkovStudy)
        biased_by = partial(MarkovStudy, usual.analyzer, read_scheme(scheme))
        cases = Cases(sympy.Symbol(name, positive=True), sympy.S.One, biased_by)
        best = _best_bias(cases, None if eps is None else lambda b: biased_by(b).variance(eps), notes)
    else:
        assert parameter is not None
        cases = Cases(sympy.Symbol(parameter, positive=True), sympy.oo, _with(model, parameter, scheme, bias))
    if len(cases.valid) < len(cases.regions):
        notes.append(f"The model is valid only for {cases.condition(cases.valid)}.")
    shown = cases.best[0].result
    properties = {each: cases.verdict(each) for each in shown.findings.properties}
    return CheckResult(
        model=model.name,
        scheme=usual.name,
        bias=None if name else usual.bias,
        summary=cases.summary(properties) + _at_own_value(model, usual, parameter, properties),
        gamma=shown.gamma,
        variance=shown.variance,
        properties=properties,
        hypotheses=shown.findings.hypotheses,
        at=None,
        paths=shown.findings.paths,
        notes=(*shown.findings.notes, *notes),
        symbol=name or parameter,
        cases=cases.listed(),
        best_bias=best,
    )


def _with(
    model: Model, parameter: str, scheme: SchemeLike, bias: Source | None
) -> Callable[[Quantity], Study]:
    parameters = model._definition.get("parameters") or {}
    if parameter not in parameters:
        raise unknown("parameter", parameter, parameters)
    return lambda value: study(compile_model(model._definition, symbols={parameter: value}), scheme, bias)


def _best_bias(
    cases: Cases, variance_at: Callable[[Fraction], Wide] | None, notes: list[str]
) -> BestBias | None:
    for attempt in (variance_at, None):
        try:
            return best_bias(cases, attempt)
        except LimitError as error:
            notes[:] = [f"The best bias was not found{' at this ε' if attempt else ''}: {error}."]
    return None


def _at_own_value(
    model: Model, usual: Study, parameter: str | None, properties: Mapping[str, Verdict]
) -> str:
    """Where no one answer serves every value, that for the parameter's value in the model."""
    if parameter is None or properties["bre"].verdict != "undecided":
        return ""
    found = usual.findings.properties["bre"].verdict
    if found == "undecided":
        return ""
    value = expression(model._definition["parameters"][parameter]).text
    return f" At the model's own {parameter} = {value}, {TITLES['bre']} {found}."
