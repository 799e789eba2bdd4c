"""The result of `exact`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import mpmath

from asymptotics.algebra.values import Wide, at_eps, counted, show
from asymptotics.analyzer.measures import measure_named
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result, widened


@dataclass(frozen=True, repr=False)
class ExactResult(Result):
    model: str
    measure: str
    eps: Fraction | None = field(metadata=AS_NUMBER)
    #: 0.0 below 1e-308 and infinity above 1e308, where `log10` still holds it. That is None for 0.
    #: Both are None if the bounds are too far apart to give a value.
    value: float | None
    log10: float | None
    #: From here to `replications`, these describe the scheme's estimator of γ, and are None without one.
    scheme: str | None = None
    #: Of one replication.
    variance: float | Literal["infinite"] | None = None
    log10_variance: float | None = None
    #: σ/γ for one replication.
    relative_error: float | Literal["infinite"] | None = None
    #: For a 95% half-width of 1% of the value. None if no number will do.
    replications: int | None = None
    notes: tuple[str, ...] = ()
    #: The horizon of the unreliability.
    time: Fraction | None = field(default=None, metadata=AS_NUMBER)
    #: For a large model, a lower and an upper bound. The upper one may be infinite.
    bounds: tuple[float, float] | None = None
    log10_bounds: tuple[float | None, float | None] | None = None
    #: False if the bounds come from an estimate of a numerical error, and not from a proof.
    certain: bool = True

    def _sections(self) -> Iterator[str]:
        heading, where = measure_named(self.measure, self.time).heading, f"for {self.model}{at_eps(self.eps)}"
        if self.value is None:
            yield f"{heading} is {self._range()} {where}"
        else:
            how = "It is certainly" if self.certain else "By an estimate of the error, it is"
            within = f"\n{how} {self._range()}." if self.bounds else ""
            yield f"{heading} = {self._value(10)} {where}{within}"
        if self.scheme:
            yield f"Under {self.scheme}\n{layout.columns(self.rows()[1:])}"
        yield layout.notes(self.notes)

    def rows(self) -> list[list[str]]:
        """Labels and values, as they are printed."""
        rows = [[str(measure_named(self.measure, self.time)), self._value(7)]]
        if self.variance == "infinite":
            rows.append(["variance", "infinite: no number of replications gives a valid interval"])
        elif self.variance is not None:
            rows.append(
                ["variance", f"{show(widened(self.variance, self.log10_variance), 7)} for one replication"]
            )
        if isinstance(self.relative_error, float):
            rows.append(["relative error", f"{show(self.relative_error)} for one replication"])
        if self.replications is not None:
            rows.append(["replications", f"{counted(self.replications)} for ±1%"])
        return rows

    def _value(self, most_digits: int) -> str:
        if self.value is None:
            return self._range()
        return show(widened(self.value, self.log10), min(most_digits, self._certain_digits()))

    def _range(self) -> str:
        lower, upper = self._wide_bounds()
        digits = min(10, self._certain_digits() + 3)
        low = _rounded(lower, digits, mpmath.floor)
        if mpmath.isinf(upper):
            return f"at least {_rounded(lower, 7, mpmath.floor)}"
        return f"between {low} and {_rounded(upper, digits, mpmath.ceil)}"

    def _wide_bounds(self) -> list[Wide]:
        assert self.bounds and self.log10_bounds
        return list(map(widened, self.bounds, self.log10_bounds))

    def _certain_digits(self) -> int:
        """To this many, the value is out by less than one in the last."""
        if self.bounds is None:
            return 10
        lower, upper = self._wide_bounds()
        if upper >= 2 * lower:
            return 1
        return int(-mpmath.log10(max(upper / lower - 1, 1e-15)))


def _rounded(bound: Wide, digits: int, outwards: Callable[[Wide], Wide]) -> str:
    if not bound:
        return "0"
    unit = Wide(10) ** (mpmath.floor(mpmath.log10(bound)) + 1 - digits)
    return show(outwards(bound / unit) * unit, digits)
