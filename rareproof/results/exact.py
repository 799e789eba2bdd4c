"""The result of `exact`."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from asymptotics.algebra.values import show
from rareproof.measures.measure import Measure
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result, at_eps, counted, widened


@dataclass(frozen=True, repr=False)
class ExactResult(Result):
    model: str
    measure: str
    eps: Fraction | None = field(metadata=AS_NUMBER)
    #: 0.0 below 1e-308 and infinity above 1e308, where `log10` still holds it. That is None for 0.
    value: float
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

    def __str__(self) -> str:
        value = show(widened(self.value, self.log10), 10)
        headline = f"{Measure(self.measure, self.time).heading} = {value} for {self.model}{at_eps(self.eps)}"
        details = f"Under {self.scheme}\n{layout.columns(self.rows()[1:])}" if self.scheme else ""
        return layout.sections([headline, details, layout.notes(self.notes)])

    def rows(self) -> list[list[str]]:
        """Labels and values, as they are printed."""
        rows = [[str(Measure(self.measure, self.time)), show(widened(self.value, self.log10), 7)]]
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
