"""The result of `show`, whose section on the choice of ε `check` prints too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from asymptotics.algebra.values import at_eps, show
from rareproof.model.scaling_record import Scaling
from rareproof.results import layout
from rareproof.results.result import AS_NUMBER, Result

_ORIGINS = {
    "found": "found from the magnitudes",
    "fixed": "as you fixed it",
    "constant": "the constant you named",
}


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

    def _sections(self) -> Iterator[str]:
        counts = [
            f"{n:,} {name.replace('_', ' ').removesuffix('s' if n == 1 else '')}"
            for name, n in self.size.items()
        ]
        own = f" Its own rates are those{at_eps(self.eps)}." if self.eps and not self.scaling else ""
        size = f" with {', '.join(counts)}" if counts else ""
        yield layout.paragraph(f"{self.model}: a {self.kind} model{size}.{own}")
        yield layout.columns(list(self.facts.items()), wrap_last=True)
        yield layout.columns([self.headings, *self.rows], wrap_last=True)
        yield scaling_section(self.scaling)
        if self.plot:
            yield f"Drawn in {self.plot}."
        yield layout.notes(self.notes)


def scaling_section(scaling: Scaling | None) -> str:
    if scaling is None:
        return ""
    heading = f"Your numbers are a·ε^order at ε = {show(scaling.eps)} ({_ORIGINS[scaling.origin]})"
    rows = layout.columns(scaling.rows(), wrap_last=True)
    return "\n".join(filter(None, [heading, rows, layout.notes(scaling.neighbours, "  But: ")]))
