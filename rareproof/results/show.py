"""The result of `show`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from asymptotics.algebra.values import at_eps
from rareproof.model.scaling_record import Scaling
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result
from rareproof.results.scaling import scaling_section


@dataclass(frozen=True, repr=False)
class ShowResult(Result):
    model: str
    kind: str
    eps: Fraction | None = field(metadata=AS_NUMBER)
    #: Counts by name. States are those that can be reached up to the first failure, if they are few enough.
    size: Mapping[str, int]
    #: Such as the initial state, and when the model has failed.
    facts: Mapping[str, str]
    #: A table of the first components, rules, transitions or links.
    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    #: How ε was put into a model with plain numbers.
    scaling: Scaling | None
    plot: str | None
    notes: tuple[str, ...]

    def __str__(self) -> str:
        counts = [
            f"{n:,} {name.replace('_', ' ').removesuffix('s' if n == 1 else '')}"
            for name, n in self.size.items()
        ]
        own = f" Its own rates are those{at_eps(self.eps)}." if self.eps and not self.scaling else ""
        size = f" with {', '.join(counts)}" if counts else ""
        return layout.sections(
            [
                layout.paragraph(f"{self.model}: a {self.kind} model{size}.{own}"),
                layout.columns(list(self.facts.items()), wrap_last=True),
                layout.columns([self.headings, *self.rows], wrap_last=True),
                scaling_section(self.scaling),
                f"Drawn in {self.plot}." if self.plot else "",
                layout.notes(self.notes),
            ]
        )
