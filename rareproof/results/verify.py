"""The result of `verify`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from asymptotics.verdicts import TITLES
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result


@dataclass(frozen=True, repr=False)
class VerifyResult(Result):
    """True in a condition only if the certificate is valid."""

    valid: bool
    #: Why it is rejected; None if it is valid.
    reason: str | None
    model: str
    #: None if it is rejected, and the bias also if the scheme has none.
    scheme: str | None = None
    bias: Fraction | None = field(default=None, metadata=AS_NUMBER)
    #: "holds" or "fails" for each property that is proved. Empty if it is rejected.
    verdicts: Mapping[str, str] = field(default_factory=dict)
    #: The properties about which a valid certificate proves nothing.
    not_certified: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return layout.sections([self._findings(), layout.notes(self.notes)])

    def _findings(self) -> str:
        if not self.valid:
            return layout.paragraph(f"The certificate is rejected: {self.reason}.")
        scheme = f"{self.scheme}" + ("" if self.bias is None else f" (bias {self.bias})")
        rows = [[verdict, name, TITLES[name]] for name, verdict in self.verdicts.items()]
        rows += [["not certified", name, TITLES[name]] for name in self.not_certified]
        heading = f"The certificate is valid. For {self.model} under {scheme}, as ε → 0:"
        return f"{layout.paragraph(heading)}\n{layout.columns(rows)}"
