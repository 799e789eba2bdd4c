"""A Markov model under a scheme."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

from asymptotics import limits
from asymptotics.activity import doing
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.interface import ExactValues, Findings, Study, done_there
from asymptotics.analyzer.markov import QUICK_STATES, MarkovAnalyzer
from asymptotics.errors import LimitError, quoted, unknown
from asymptotics.explicit.space import ExplicitSpace, has_explicit_form
from asymptotics.expressions.evaluation import plain
from asymptotics.gc_pause import gc_paused
from asymptotics.linear.shortest_paths import find_cycle
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.hypotheses import check_hypotheses
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.partial import can_search, has_bounded_error_by_construction
from asymptotics.markov.properties import PROPERTIES, decide
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.measures.listing import list_states
from asymptotics.measures.terms import leading_terms
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.recipes import DEFAULT_BIAS, RECIPES
from asymptotics.schemes.scheme import Crude, Scheme
from asymptotics.statespace.graph import TooManyStatesError
from asymptotics.verdicts import Verdict, holds, undecided

T = TypeVar("T")

#: Up states listed, in a model that could be searched, to learn how fast a vanishing error vanishes.
_LISTED_FOR_SERIES = 5000
#: Transitions to search in an analysis that nobody asked for.
_QUICK_SEARCH = 40_000

#: A name, or what makes the scheme for a model.
SchemeSource: TypeAlias = str | Callable[[ValueFunctions], Scheme]


class MarkovStudy(Study):
    analyzer: MarkovAnalyzer

    def __init__(
        self, analyzer: MarkovAnalyzer, scheme: SchemeSource, bias: Fraction | Quantity | None = None
    ) -> None:
        self.analyzer, self.space = analyzer, analyzer.space
        if not isinstance(scheme, str):
            self.scheme = scheme(analyzer.functions)
        elif scheme in analyzer.schemes:
            self.scheme = analyzer.schemes[scheme]
        elif scheme in RECIPES:
            self.scheme = built_in(scheme, analyzer.functions, Tuning(Quantity.of(bias or DEFAULT_BIAS)))
        else:
            raise unknown("scheme", scheme, [*analyzer.schemes, *RECIPES])
        self.name = self.scheme.name
        if isinstance(self.scheme, BuiltIn) and "bias" in self.scheme.recipe.settings:
            share = plain(self.scheme.bias)
            self.bias = None if share is None else Fraction(share)
        self._at: AtEps | None = None
        self._given = scheme, bias

    def _on(self, analyzer: MarkovAnalyzer) -> MarkovStudy:
        return MarkovStudy(analyzer, *self._given)

    @cached_property
    def analysis(self) -> Analysis:
        """On the leading part of a large model, where that will do."""
        return Analysis(self.space, self.scheme)

    @cached_property
    def whole(self) -> Analysis:
        """On every state."""
        return Analysis(self.space, self.scheme, whole=True) if self.space.structure else self.analysis

    @cached_property
    @doing("deciding the properties")
    @gc_paused()
    def findings(self) -> Findings:
        try:
            analysis = self.analysis
        except TooManyStatesError as error:
            return _unlisted(self, str(error))
        if not analysis.graph.is_complete and analysis.gamma and analysis.cancels:
            with suppress(LimitError):
                analysis = self.whole if self.space.fits(_LISTED_FOR_SERIES) else analysis
        gamma = _or_undecided(lambda: analysis.gamma)
        notes = list(self.scheme.notes)
        if isinstance(gamma, Term) and gamma.order == 0:
            notes.append(
                "Failure is not rare in ε: γ does not tend to 0, so these limits say little. Go by the exact "
                "relative error."
            )
        if not analysis.graph.is_complete:
            notes.append(
                f"Only the {len(analysis.graph.rows):,} up states on leading paths were listed. No other can "
                "change these terms: the rules show that failures are rare and that repairs are not."
            )
        properties = {name: decide(analysis, name) for name in PROPERTIES}
        variance = _or_undecided(lambda: analysis.variance)
        return Findings(gamma or "zero", variance, properties, check_hypotheses(analysis), tuple(notes))

    @property
    @gc_paused()
    def measures(self) -> dict[str, Term | str]:
        if "analysis" not in vars(self):
            return {}  # The model was too large for the findings.
        return leading_terms(self.analysis.original.model, self.analysis.original)

    @property
    def is_biased(self) -> bool:
        return self.analysis.dropped is not None

    @done_there
    def at(self, eps: Fraction | None) -> AtEps:
        """Values under the scheme. The last eps is kept, since several are usually wanted there."""
        if self._at is None or self._at.eps != eps:
            self._at = AtEps(self.whole.graph, eps)
        return self._at

    @done_there
    def gamma(self, eps: Fraction | None) -> Wide:
        def listed() -> Wide:
            return (AtEps(self.whole.original, eps) if self.is_biased else self.at(eps)).mean()

        return self.analyzer.by_size(lambda space: space.gamma(eps), listed).value("γ")

    @done_there
    def variance(self, eps: Fraction | None) -> Wide:
        found = self.analyzer.by_size(
            lambda s: self._estimator(s, eps).variance, lambda: self.at(eps).variance()
        )
        return found.value("the variance")

    @done_there
    def cost(self, eps: Fraction | None) -> Wide:
        found = self.analyzer.by_size(lambda s: self._estimator(s, eps).cost, lambda: self.at(eps).cost())
        return found.value("the cost")

    @done_there
    def values(self, eps: Fraction | None) -> ExactValues:
        found = super().values(eps)
        if space := self.analyzer.explicit:  # It spares an analysis that may be beyond reach.
            with suppress(LimitError):
                return found._replace(is_biased=self._estimator(space, eps).is_biased)
        return found._replace(is_biased=self.is_biased)

    def _estimator(self, space: ExplicitSpace, eps: Fraction | None) -> Any:
        if not has_explicit_form(self.scheme):
            raise LimitError(
                f"a scheme such as {quoted(self.name)} has exact values only up to {limits.STATES:,} up "
                f"states and {limits.TRANSITIONS:,} transitions; `estimate` can still simulate it"
            )
        return space.estimator(eps, self.scheme)

    @property
    def is_quick(self) -> bool:
        """Whether the analysis has been done, or would take less time than a typical simulation."""
        if "analysis" in vars(self):
            return True
        if can_search(self.space, self.scheme):
            return self.space.likeliest.is_quick(self.space.model.initial, _QUICK_SEARCH)
        return self.space.fits(QUICK_STATES)

    @property
    def quick_findings(self) -> Findings:
        """As far as they can be had quickly."""
        if self.is_quick:
            return self.findings
        return Findings(
            "undecided", "undecided", _by_construction(self, "The analysis would take too long."), ()
        )


def findings_without_cycles(analyzer: MarkovAnalyzer) -> Findings | None:
    """If no state is visited twice, as in a fault tree. A state with no way out is then no slip."""
    with suppress(LimitError):
        if find_cycle(list_states(analyzer.compiled).targets) is None:
            why = (
                "Nothing is ever repaired, and some runs never fail, so there is no cycle for γ to be about."
            )
            return Findings("undecided", "undecided", dict.fromkeys(PROPERTIES, undecided(why)), ())
    return None


def _unlisted(study: MarkovStudy, limit: str) -> Findings:
    """What can be said of a model that can be neither listed nor searched under this scheme."""
    space = study.space
    if space.structure is None:
        why = "its rules do not show that failures are always rare and repairs always likely"
    elif can_search(space, study.scheme):
        why = "its likeliest paths are too many to search"
    else:
        why = (
            "this scheme may make a transition rarer, which can hide an infinite variance many failures deep"
        )
    verdicts = _by_construction(
        study, f"The model cannot be searched, since {why}. Nor can it be listed: {limit}."
    )
    gamma = _or_undecided(lambda: Analysis(space, Crude()).gamma) if space.structure else "undecided"
    return Findings(gamma or "zero", "undecided", verdicts, ())


def _by_construction(study: MarkovStudy, why_not: str) -> dict[str, Verdict]:
    """The verdicts that need no state to be looked at; the others are undecided."""
    verdicts = dict.fromkeys(PROPERTIES, undecided(why_not))
    if has_bounded_error_by_construction(study.space, study.scheme):
        proved = holds(
            "The rules show that failures are rare and repairs are not, which suffices for this scheme."
        )
        verdicts |= dict.fromkeys(("unbiased", "finite_variance", "bre", "breff"), proved)
    return verdicts


def _or_undecided(find: Callable[[], T]) -> T | Literal["undecided"]:
    try:
        return find()
    except LimitError:
        return "undecided"  # The verdicts that needed it give the reason.
