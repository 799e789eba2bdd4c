"""One analysis for each region of a symbol's range, merged into conditions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import sympy

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.regions import Region, regions
from asymptotics.algebra.terms import Term
from asymptotics.analyzer.interface import Findings, Study
from asymptotics.analyzer.leading_term import LeadingTerm, public_term
from asymptotics.errors import InputError, SymbolError
from asymptotics.verdicts import TITLES, Verdict


@dataclass(frozen=True)
class Case:
    """The answer for some values of a symbol."""

    condition: str
    gamma: LeadingTerm | str
    variance: LeadingTerm | str
    verdicts: Mapping[str, str]


@dataclass(frozen=True)
class _InRegion:
    """The findings in one region, with their terms taken out of the symbol's trial."""

    findings: Findings
    gamma: LeadingTerm | str
    variance: LeadingTerm | str


class Cases:
    def __init__(self, symbol: sympy.Symbol, high: sympy.Expr, study_at: Callable[[Quantity], Study]) -> None:
        """The symbol ranges over the open interval from 0 to `high`."""
        self.symbol = symbol
        self.high = high
        errors = []

        def outcome(value: Quantity) -> _InRegion | None:
            try:
                found = study_at(value).findings
            except SymbolError:
                raise
            except InputError as error:  # Such as a rate that is negative there.
                errors.append(error)
                return None
            gamma, variance = (
                public_term(t) if isinstance(t, Term) else t for t in (found.gamma, found.variance)
            )
            return _InRegion(found, gamma, variance)

        self.regions = regions(symbol, sympy.S.Zero, high, outcome)
        self.valid: list[Region[_InRegion]] = [
            Region(r.low, r.high, r.result) for r in self.regions if r.result
        ]
        if not self.valid:
            raise errors[0]

    def condition(self, chosen: Iterable[Region[_InRegion]]) -> str:
        """Such as ``rho <= 1/2``. It is in the syntax of model files wherever the roots are."""
        wanted = {(region.low, region.high) for region in chosen}
        clauses = []
        for is_chosen, run in groupby(self.regions, lambda region: (region.low, region.high) in wanted):
            if is_chosen:
                first, *rest = run
                last = rest[-1] if rest else first
                below = "" if first.low == 0 else f"{_edge(first.low)} {'<=' if first.is_point else '<'} "
                above = (
                    "" if last.high == self.high else f" {'<=' if last.is_point else '<'} {_edge(last.high)}"
                )
                if first.is_point and not rest:
                    clauses.append(f"{self.symbol} == {_edge(first.low)}")
                elif below and not above:
                    clauses.append(f"{self.symbol} {'>=' if first.is_point else '>'} {_edge(first.low)}")
                else:
                    clauses.append(f"{below}{self.symbol}{above}" if above else f"{self.symbol} > 0")
        return " or ".join(clauses)

    @property
    def best(self) -> list[Region[_InRegion]]:
        """The open regions in which the relative error has the highest order."""

        def merit(region: Region[_InRegion]) -> tuple[int, object]:
            gamma, variance = region.result.gamma, region.result.variance
            if isinstance(variance, str) or isinstance(gamma, str):
                return 2 if variance == "zero" else 0, 0
            return 1, variance.order - 2 * gamma.order

        wide = [region for region in self.valid if not region.is_point] or self.valid
        return [region for region in wide if merit(region) == max(map(merit, wide))]

    def verdict(self, name: str) -> Verdict:
        """Where it depends on the symbol: undecided, with the condition under which it holds."""
        by_kind: dict[str, list[Region[_InRegion]]] = {}
        for region in self.valid:
            by_kind.setdefault(region.result.findings.properties[name].verdict, []).append(region)
        if len(by_kind) == 1:
            return self.best[0].result.findings.properties[name]
        verbs = {"holds": "holds", "fails": "fails", "undecided": "is undecided"}
        parts = [
            f"{verb} for {self.condition(by_kind[kind])}" for kind, verb in verbs.items() if kind in by_kind
        ]
        witness = (
            by_kind["fails"][-1].result.findings.properties[name].witness if "fails" in by_kind else None
        )
        condition = self.condition(by_kind["holds"]) if "holds" in by_kind else None
        return Verdict("undecided", f"It {' and '.join(parts)}.", witness, condition)

    def summary(self, properties: Mapping[str, Verdict]) -> str:
        whole = f"every {self.symbol} " + ("between 0 and 1" if self.high == 1 else "above 0")
        if len(self.valid) < len(self.regions):
            whole = self.condition(self.valid)
        sentences = []
        for name in ("bre", "bna" if "bna" in properties else "breff"):
            found = properties[name]
            extent = f"holds for {found.condition}" if found.condition else "is undecided"
            sentences.append(
                f"{TITLES[name]} {extent if found.verdict == 'undecided' else f'{found.verdict} for {whole}'}"
            )
        return "; ".join(sentences) + "."

    def listed(self) -> tuple[Case, ...]:
        """Neighbouring regions with the same answer are one case."""
        groups: list[list[Region[_InRegion]]] = []
        for region in self.valid:
            if groups and groups[-1][-1].high == region.low and self._agree(groups[-1], region):
                groups[-1].append(region)
            else:
                groups.append([region])
        cases = []
        for group in groups:
            outcome = _widest(group).result
            verdicts = {name: each.verdict for name, each in outcome.findings.properties.items()}
            cases.append(Case(self.condition(group), outcome.gamma, outcome.variance, verdicts))
        return tuple(cases)

    def _agree(self, group: Sequence[Region[_InRegion]], region: Region[_InRegion]) -> bool:
        general, other = sorted((_widest(group), region), key=lambda each: each.is_point)
        point = {self.symbol: other.low} if other.is_point else {}

        def same(first: LeadingTerm | str, second: LeadingTerm | str) -> bool:
            if (
                isinstance(first, str)
                or isinstance(second, str)
                or None in (first.expression, second.expression)
            ):
                return first == second
            return bool(sympy.cancel(sympy.S(first.expression).xreplace(point) - second.expression) == 0)

        a, b = general.result, other.result
        kinds = [[each.verdict for each in outcome.findings.properties.values()] for outcome in (a, b)]
        return kinds[0] == kinds[1] and same(a.gamma, b.gamma) and same(a.variance, b.variance)


def _widest(group: Sequence[Region[_InRegion]]) -> Region[_InRegion]:
    return min(group, key=lambda region: region.is_point)


def _edge(root: sympy.Expr) -> str:
    """Exact if that can be read. Otherwise twelve digits, and a number with a point is such a one."""
    is_long = any(max(abs(n.p), n.q) > 10**30 for n in root.atoms(sympy.Rational))
    return str(root.evalf(12, maxn=10_000)) if is_long or root.has(sympy.CRootOf) else str(root)
