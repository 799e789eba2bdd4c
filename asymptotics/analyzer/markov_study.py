"""A Markov model under a scheme."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

from asymptotics import budget, limits
from asymptotics.activity import doing
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.interface import ExactValues, Findings, Study, done_there
from asymptotics.analyzer.lumping import orbit_space, scheme_on_orbits, symmetry_for
from asymptotics.analyzer.markov import QUICK_STATES, MarkovAnalyzer
from asymptotics.errors import LimitError, quoted, unknown
from asymptotics.explicit.bounds import Bounds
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
from asymptotics.reduction.orbits import OrbitChain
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
#: The same, before a symmetric model is lumped instead; and the work that its analysis may then take.
_SHORT_SEARCH, _LUMPED_WORK = 10_000, 2e9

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
        self._lumped_at: AtEps | None = None
        self._given = scheme, bias

    def _on(self, analyzer: MarkovAnalyzer) -> MarkovStudy:
        return MarkovStudy(analyzer, *self._given)

    @cached_property
    def analysis(self) -> Analysis:
        """On real states: the leading part of a large model, where that will do."""
        return Analysis(self.space, self.scheme, is_listable=lambda: self.analyzer.is_listable)

    @cached_property
    def whole(self) -> Analysis:
        """On every state."""
        return Analysis(self.space, self.scheme, whole=True) if self.space.structure else self.analysis

    @cached_property
    def lumped(self) -> Analysis | None:
        """On every orbit of a large symmetric model, if they can be listed and the scheme respects them."""
        with suppress(LimitError, budget.OverBudgetError), budget.limited(_LUMPED_WORK, _LUMPED_WORK):
            if orbits := orbit_space(self.space, self.scheme):
                return Analysis(orbits, scheme_on_orbits(self.space, self.scheme))
        return None

    @cached_property
    @doing("deciding the properties")
    @gc_paused()
    def _decided(self) -> tuple[Analysis | None, Findings]:
        with suppress(LimitError):
            if self._is_searched_first() and not (self.analysis.gamma and self.analysis.cancels):
                return self.analysis, _findings(self.analysis, self.scheme)
        lumped = None
        if self.lumped:
            with suppress(budget.OverBudgetError), budget.limited(_LUMPED_WORK, _LUMPED_WORK):
                lumped = self.lumped, _findings(self.lumped, self.scheme)
                if lumped[1].properties["bre"].verdict != "undecided":
                    return lumped
        try:
            analysis = self.analysis
        except TooManyStatesError as error:
            return lumped or (None, _unlisted(self, str(error)))
        if not analysis.graph.is_complete and analysis.gamma and analysis.cancels:
            with suppress(LimitError):
                analysis = self.whole if self.space.fits(_LISTED_FOR_SERIES) else analysis
        return analysis, _findings(analysis, self.scheme)

    def _is_searched_first(self) -> bool:
        """Where there is a choice, whether a search is shorter than lumping."""
        space = self.space
        return (
            can_search(space, self.scheme)
            and bool(symmetry_for(space, self.scheme))
            and space.likeliest.is_quick(space.model.initial, _SHORT_SEARCH)
        )

    @property
    def findings(self) -> Findings:
        return self._decided[1]

    @property
    def deciding(self) -> Analysis:
        """The analysis behind the findings, which may be the lumped one."""
        return self._decided[0] or self.analysis

    @property
    def is_lumped(self) -> bool:
        return isinstance(self.deciding.graph.model, OrbitChain)

    @property
    @gc_paused()
    def measures(self) -> dict[str, Term | str]:
        if "_decided" not in vars(self) or (analysis := self._decided[0]) is None:
            return {}  # The model has no cycles, or was too large for the findings.
        return leading_terms(self.space.model, analysis.original)

    @property
    def is_biased(self) -> bool:
        return (self.analysis if "analysis" in vars(self) else self.deciding).dropped is not None

    @done_there
    def lumped_at(self, eps: Fraction | None) -> AtEps | None:
        """Like `at`, on the orbits of an unbiased scheme."""
        if self.lumped is None or self.lumped.dropped:
            return None
        if self._lumped_at is None or self._lumped_at.eps != eps:
            self._lumped_at = AtEps(self.lumped.graph, eps)
        return self._lumped_at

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

        return self._value("γ", eps, AtEps.mean, lambda space: space.gamma(eps), listed)

    @done_there
    def variance(self, eps: Fraction | None) -> Wide:
        return self._value("the variance", eps, AtEps.variance, lambda s: self._estimator(s, eps).variance)

    @done_there
    def cost(self, eps: Fraction | None) -> Wide:
        return self._value("the cost", eps, AtEps.cost, lambda s: self._estimator(s, eps).cost)

    def _value(
        self,
        what: str,
        eps: Fraction | None,
        in_balls: Callable[[AtEps], Wide],
        explicit: Callable[[ExplicitSpace], Bounds],
        listed: Callable[[], Wide] | None = None,
    ) -> Wide:
        with suppress(LimitError):
            if lumped := self.lumped_at(eps):
                return in_balls(lumped)
        return self.analyzer.by_size(explicit, listed or (lambda: in_balls(self.at(eps)))).value(what)

    @done_there
    def values(self, eps: Fraction | None) -> ExactValues:
        found = super().values(eps)
        if self.lumped:
            return found._replace(is_biased=self.lumped.dropped is not None)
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


def _findings(analysis: Analysis, scheme: Scheme) -> Findings:
    gamma = _or_undecided(lambda: analysis.gamma)
    notes, graph = list(scheme.notes), analysis.graph
    if isinstance(gamma, Term) and gamma.order == 0:
        notes.append(
            "Failure is not rare in ε: γ does not tend to 0, so these limits say little. Go by the exact "
            "relative error."
        )
    if not graph.is_complete:
        notes.append(
            f"Only the {len(graph.rows):,} up states on leading paths were listed. No other can "
            "change these terms: the rules show that failures are rare and that repairs are not."
        )
    if isinstance(graph.model, OrbitChain):
        notes.append(
            f"The up states were lumped into {len(graph.rows):,}, since the model has interchangeable "
            "parts that the scheme treats alike. That changes no verdict or value."
        )
    properties = {name: decide(analysis, name) for name in PROPERTIES}
    variance = _or_undecided(lambda: analysis.variance)
    return Findings(gamma or "zero", variance, properties, check_hypotheses(analysis), tuple(notes))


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
    gamma = (
        _or_undecided(lambda: MarkovStudy(study.analyzer, lambda _: Crude()).analysis.gamma)
        if space.structure
        else "undecided"
    )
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
