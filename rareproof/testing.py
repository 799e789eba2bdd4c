"""Assertions for your own test suite. A failure's message gives the reason and the witness."""

from __future__ import annotations

from asymptotics.budget import patiently
from asymptotics.errors import InputError
from asymptotics.expressions.conversion import Source
from rareproof.api.check import check
from rareproof.api.exact import exact
from rareproof.model.compiling import Model
from rareproof.model.schemes import SchemeLike
from rareproof.results.check import CheckResult, unmet_requirements

__all__ = ["assert_fails", "assert_holds", "assert_relative_error"]


def assert_holds(
    model: Model, scheme: SchemeLike, *properties: str, bias: Source | None = None
) -> CheckResult:
    """Every property named is proved. "undecided" does not pass."""
    __tracebackhide__ = True
    return _assert_verdicts("holds", patiently()(check)(model, scheme, bias=bias), properties)


def assert_fails(
    model: Model, scheme: SchemeLike, *properties: str, bias: Source | None = None
) -> CheckResult:
    """Every property named is refuted. "undecided" does not pass."""
    __tracebackhide__ = True
    return _assert_verdicts("fails", patiently()(check)(model, scheme, bias=bias), properties)


def assert_relative_error(
    model: Model, scheme: SchemeLike, *, at_most: float, eps: Source | None = None, bias: Source | None = None
) -> None:
    """The scheme is unbiased, and the exact σ/γ of one replication at `eps` is at most this."""
    __tracebackhide__ = True
    found = exact(model, scheme, eps=eps, bias=bias)
    if not isinstance(found.relative_error, float) or not found.relative_error <= at_most:
        summary = check(model, scheme, bias=bias, eps=eps).summary
        raise AssertionError(f"expected a relative error of at most {at_most}\n{found}\nVerdict: {summary}")


def _assert_verdicts(wanted: str, result: CheckResult, properties: tuple[str, ...]) -> CheckResult:
    __tracebackhide__ = True
    if not properties:
        raise InputError('name at least one property, such as "bre"')
    if unmet := unmet_requirements(result, properties, wanted):
        raise AssertionError(f"{result.model} under {result.scheme}: " + "\n".join(unmet))
    return result
