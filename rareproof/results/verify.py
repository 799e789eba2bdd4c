"""The result of `verify`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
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

    def _sections(self) -> Iterator[str]:
        rejection = f"The certificate is rejected: {self.reason}."
        yield self._proved() if self.valid else layout.paragraph(rejection)
        yield layout.notes(self.notes)

    def _proved(self) -> str:
        scheme = f"{self.scheme}" + ("" if self.bias is None else f" (bias {self.bias})")
        rows = [[verdict, name, TITLES[name]] for name, verdict in self.verdicts.items()]
        rows += [["not certified", name, TITLES[name]] for name in self.not_certified]
        heading = f"The certificate is valid. For {self.model} under {scheme}, as ε → 0:"
        return f"{layout.paragraph(heading)}\n{layout.columns(rows)}"
