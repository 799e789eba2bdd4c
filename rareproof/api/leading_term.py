"""`leading_term`: how an expression behaves as eps tends to 0."""

from __future__ import annotations

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import eps_symbol
from asymptotics.analyzer.leading_term import LeadingTerm, public_term
from asymptotics.expressions import conversion
from asymptotics.expressions.evaluation import Scope

#: The sympy symbol for ε.
eps = eps_symbol()


def leading_term(expression: conversion.Source) -> LeadingTerm | None:
    """The leading term of text or a sympy expression in eps; None if the expression is 0."""
    value = Quantity.of(Scope().value(conversion.expression(expression)))
    return public_term(value.term) if value else None
