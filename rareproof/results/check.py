"""The result of `check`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from asymptotics.algebra.values import at_eps
from asymptotics.analyzer.leading_term import LeadingTerm
from asymptotics.errors import unknown
from asymptotics.verdicts import TITLES, Hypothesis, Verdict, show_links
from rareproof.model.scaling_record import Scaling
from rareproof.results import layout
from rareproof.results.exact import ExactResult
from rareproof.results.network import DominantCut, Links, LinkShare, cut_section, share_section
from rareproof.results.result import AS_NUMBER, Result, with_bias
from rareproof.results.show import scaling_section

if TYPE_CHECKING:
    from asymptotics.analyzer.best_bias import BestBias
    from asymptotics.analyzer.symbolic import Case


@dataclass(frozen=True, repr=False)
class CheckResult(Result):
    model: str
    scheme: str
    #: None for a scheme that has none.
    bias: Fraction | None = field(metadata=AS_NUMBER)
    #: The answer in a sentence or two.
    summary: str
    #: Or "zero" or "undecided".
    gamma: LeadingTerm | str
    #: Of one replication. Or "zero", "infinite" or "undecided".
    variance: LeadingTerm | str
    properties: Mapping[str, Verdict]
    hypotheses: tuple[Hypothesis, ...]
    #: Exact values at the eps given, or at the model's own.
    at: ExactResult | None
    #: For the disjoint-paths estimator with two terminals, the nodes of each path.
    paths: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...]
    #: The leading terms of "mttf" and "unavailability"; text says why one has none.
    measures: Mapping[str, LeadingTerm | str] = field(default_factory=dict)
    #: With a symbol, `gamma` and `variance` are those of its best case.
    symbol: str | None = None
    cases: tuple[Case, ...] = ()
    best_bias: BestBias | None = None
    #: With more terminals, the links of each tree.
    trees: tuple[Links, ...] = ()
    #: For a network: its likeliest cuts, and its links by their share of γ.
    cuts: tuple[DominantCut, ...] = ()
    link_shares: tuple[LinkShare, ...] = ()
    #: How ε was put into a model with plain numbers.
    scaling: Scaling | None = None
    _eps: Fraction | None = None
    #: Why the limit does not describe the model at its own numbers, if it does not.
    far_from_limit: str | None = None

    def _sections(self) -> Iterator[str]:
        yield layout.paragraph(f"{self.model} under {with_bias(self.scheme, self.bias)}: {self.summary}")
        yield scaling_section(self.scaling)
        yield f"As ε → 0\n{self._terms()}"
        if self.best_bias:
            yield layout.paragraph(str(self.best_bias))
        if self.at:
            yield f"Exactly{at_eps(self.at.eps)}\n{layout.columns(self.at.rows())}"
        yield cut_section(self.cuts)
        yield share_section(self.link_shares, self._eps)
        yield f"Properties of this estimator of γ\n{self._verdicts()}"
        if self.hypotheses:
            yield f"Hypotheses of the published theorems\n{self._hypotheses()}"
        yield layout.notes(self.notes)

    def _terms(self) -> str:
        rows = [["γ", _asymptotic(self.gamma)], ["variance", _asymptotic(self.variance)]]
        if len(self.cases) > 1:
            rows = [
                [f"for {own.condition}", f"γ {_asymptotic(own.gamma)}, variance {_asymptotic(own.variance)}"]
                for own in self.cases
            ]
        rows += [[name, _asymptotic(term)] for name, term in self.measures.items()]
        rows += [["path", " – ".join(path)] for path in self.paths]
        rows += [["tree", show_links(tree)] for tree in self.trees]
        return layout.columns(rows, wrap_last=True)

    def _verdicts(self) -> str:
        first_with: dict[str, str] = {}
        rows = []
        for name, verdict in self.properties.items():
            first = first_with.setdefault(verdict.reason, name)
            reason = verdict.reason if first == name else f"As for {first}."
            if first == name and name in ("bre", "vre", "bna", "breff"):
                reason = f"({TITLES[name]}) {reason}"
            rows.append([verdict.verdict, name, reason])
        cuts = (each.witness.cut for each in self.properties.values() if each.witness)
        rows += [["", "witness", f"The cut {show_links(cut)}."] for cut in dict.fromkeys(cuts) if cut]
        return layout.columns(rows, wrap_last=True)

    def _hypotheses(self) -> str:
        rows = []
        for each in self.hypotheses:
            detail = f": {each.detail}" if each.detail else ""
            rows.append(["met" if each.holds else "not met", each.statement.rstrip(".") + detail])
        return layout.columns(rows, wrap_last=True)


def _asymptotic(term: LeadingTerm | str) -> str:
    if isinstance(term, str):
        return "= 0" if term == "zero" else term
    if term.expression is None:
        return f"= {term}"
    return f"~ {term}"


def unmet_requirements(result: CheckResult, properties: tuple[str, ...], wanted: str = "holds") -> list[str]:
    lines = []
    for name in properties:
        if name not in result.properties:
            raise unknown("property", name, result.properties)
        found = result.properties[name]
        if found.verdict != wanted:
            witness = f"\n  witness: {found.witness}" if found.witness else ""
            lines.append(
                f'{name} is required to be "{wanted}" but is "{found.verdict}". {found.reason}{witness}'
            )
    return [*lines, result.far_from_limit] if lines and result.far_from_limit else lines
