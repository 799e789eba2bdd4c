"""Whether the leading terms are right.

A leading term says nothing about any one eps, so a gap on the grid refutes nothing. The gap is followed to
values of eps far below any in use, and counts only if it neither closes nor is still closing there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import mpmath

from asymptotics.algebra.values import Wide, show, wide
from asymptotics.errors import InputError
from rareproof.results.validate import QUANTITIES
from rareproof.validation.fit import Fit, near, refutation
from rareproof.validation.judging import Judgement
from rareproof.validation.observation import Observation
from rareproof.validation.theory import ExactMoments, Moments, Theory

#: Decades of eps for exact values, and for simulation where there are none.
_DEPTHS, _SIMULATED_DEPTHS = (5, 30, 600, 100_000), (100, 10_000)
#: For exact values that are differences, and need digits in proportion to the depth.
_SHALLOW_DEPTHS = (5, 30, 100, 600)
_AGREED = 0.01


def against_exact_values(theory: Theory, grid: Sequence[Fraction | None]) -> Iterator[Judgement]:
    """An objection for each prediction that the exact values do not bear out."""
    for name in ("gamma", "variance"):
        pairs = [(getattr(theory.predicted(e), name), getattr(theory.exact(e), name)) for e in grid[-2:]]
        if any(None in pair for pair in pairs) or all(_agree(*pair) for pair in pairs):
            continue
        if objection := _followed(theory, name):
            yield objection
    yield from _wrong_orders(theory)


def _depths(theory: Theory) -> tuple[int, ...]:
    return _SHALLOW_DEPTHS if theory.subtracts else _DEPTHS


def _agree(predicted: Wide, exact: Wide) -> bool:
    return bool(predicted == exact or abs(exact - predicted) <= _AGREED * min(exact, predicted))


def _followed(theory: Theory, name: str) -> Judgement | None:
    found = []
    for depth in _depths(theory):
        eps = Fraction(1, 10**depth)
        if (exact := _exact(theory, name, eps)) is None:
            continue
        predicted = getattr(theory.predicted(eps), name)
        if _agree(predicted, exact):
            return None
        if depth > _DEPTHS[0]:  # The first is too shallow for a gap there to mean anything.
            found.append((eps, predicted, exact))
    what = QUANTITIES[name] if name == "gamma" else "the variance"
    if len(found) < 2 or not _has_settled(*(_gap(*each[1:]) for each in found[-2:])):
        return Judgement("undecided", f"No ε was found at which {what} comes close to its leading term.")
    eps, predicted, exact = found[0]
    return Judgement(
        "contradicted",
        f"The leading term of {what} is wrong: it gives {_shown(predicted)} at ε = {show(wide(eps))}, where "
        f"the exact value is {_shown(exact)}, and the gap does not close at smaller ε.",
    )


def _exact(theory: Theory, name: str, eps: Fraction) -> Wide | None:
    try:
        return theory.exact_value(name, eps)
    except InputError:
        return None  # A rate is not valid even here.


def _shown(value: Wide) -> str:
    return "infinity" if mpmath.isinf(value) else show(value)


def _gap(predicted: Wide, exact: Wide) -> Wide:
    both = all(0 < value < mpmath.inf for value in (predicted, exact))
    return abs(mpmath.log(exact / predicted)) if both else Wide("inf")


def _has_settled(before: Wide, after: Wide) -> bool:
    """A wrong coefficient leaves a constant gap, and a wrong order a growing one."""
    return bool(after == before or abs(after - before) < 1e-6 or after > before + 10)


def _wrong_orders(theory: Theory) -> Iterator[Judgement]:
    """The verdicts must follow from the orders, and an order without a coefficient from exact slopes."""
    for verdict, name in (("bre", "relative_error"), ("breff", "efficiency")):
        order = theory.orders.get(name)
        if order is not None:
            bounded = order >= 0 if verdict == "bre" else order <= 0
            found = theory.verdict(verdict)
            if found.fails if bounded else found.holds:
                claim = f"The verdict is that {verdict} {found.verdict}"
                yield Judgement("contradicted", f"{claim}, but the {QUANTITIES[name]} has order {order}.")
    if not theory.counts_work:
        return
    depths = _depths(theory)[-2:]
    deep = [
        Moments(*(_exact(theory, name, Fraction(1, 10**depth)) for name in ("gamma", "variance", "cost")))
        for depth in depths
    ]
    for name, order in theory.orders.items():
        first, last = (getattr(values, name) for values in deep)
        if first and last:
            slope = float(mpmath.log10(first / last)) / (depths[1] - depths[0])
            if abs(slope - order) > 0.05:
                reason = (
                    f"The order given for {QUANTITIES[name]} is {order}, but exact values have {slope:z.2f}."
                )
                yield Judgement("contradicted", reason)


def against_simulation(theory: Theory, observe: Callable[[Fraction], Observation], risk: float) -> Judgement:
    """For a model without exact values: runs at an eps so small that the leading terms stand in for them."""
    fault = None
    for depth in _SIMULATED_DEPTHS:
        eps = Fraction(1, 10**depth)
        predicted, seen = theory.predicted(eps), observe(eps)
        exact = ExactMoments(predicted.gamma, predicted.variance, mean=predicted.gamma)
        fit = Fit(seen, exact, risk, accuracy=_AGREED)
        if not seen.is_complete or not (fault := refutation(fit)):
            if seen.is_complete and _matches(fit):
                return Judgement("confirmed", f"Runs at ε = 1e-{depth} agree with the leading terms.")
            return Judgement("sample-too-small", "No ε was found at which the runs show the leading terms.")
    return Judgement(
        "contradicted", f"A leading term is wrong even at ε = 1e-{_SIMULATED_DEPTHS[-1]}. {fault}"
    )


def _matches(fit: Fit) -> bool:
    gamma, variance = fit.exact.gamma, fit.exact.variance
    return fit.resolves(fit.mean_spread, gamma) and (
        fit.is_constant or near(fit.seen.typical("variance"), variance)
    )
