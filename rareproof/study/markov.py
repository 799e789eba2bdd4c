"""A Markov model under a scheme."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeVar

from asymptotics import limits
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import Wide
from asymptotics.errors import LimitError
from asymptotics.expressions.evaluation import plain
from asymptotics.gc_pause import gc_paused
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.hypotheses import check_hypotheses
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.partial import can_search, has_bounded_error_by_construction
from asymptotics.markov.properties import PROPERTIES, decide
from asymptotics.measures import leading_terms
from asymptotics.models.markov import MarkovModel
from asymptotics.schemes.built_in import BuiltIn
from asymptotics.schemes.scheme import Crude
from asymptotics.statespace.graph import StateGraph, TooManyStatesError
from asymptotics.statespace.space import StateSpace
from asymptotics.verdicts import Verdict, holds, undecided
from rareproof.model import Model
from rareproof.schemes import SchemeLike, resolve_scheme
from rareproof.study import values
from rareproof.study.interface import Findings, Study, done_there

if TYPE_CHECKING:
    from simulate.run.runner import Sampler

T = TypeVar("T")

#: Up states listed, in a model that could be searched, to learn how fast a vanishing error vanishes.
_LISTED_FOR_SERIES = 5000
#: Up states to list, and transitions to search, in an analysis that nobody asked for.
_QUICK_STATES = 4000
_QUICK_SEARCH = 40_000


def state_space(model: Model) -> StateSpace:
    assert model._outlook is not None
    return model._outlook.space


def state_graph(model: Model, most_states: int = limits.STATES) -> StateGraph:
    return state_space(model).graph(most_states)


class MarkovStudy(Study):
    def __init__(self, model: Model, scheme: SchemeLike, bias: Fraction | Quantity) -> None:
        self.model = model
        self.scheme = resolve_scheme(model, scheme, Quantity.of(bias))
        self.name = self.scheme.name
        if isinstance(self.scheme, BuiltIn) and "bias" in self.scheme.recipe.settings:
            share = plain(self.scheme.bias)
            self.bias = None if share is None else Fraction(share)
        self._at: AtEps | None = None
        self._given = scheme, bias

    def _on(self, model: Model) -> MarkovStudy:
        return MarkovStudy(model, *self._given)

    @cached_property
    def analysis(self) -> Analysis:
        """On the leading part of a large model, where that will do."""
        return Analysis(state_space(self.model), self.scheme)

    @cached_property
    def whole(self) -> Analysis:
        """On every state."""
        space = state_space(self.model)
        return Analysis(space, self.scheme, whole=True) if space.structure else self.analysis

    @cached_property
    @gc_paused()
    def findings(self) -> Findings:
        try:
            analysis = self.analysis
        except TooManyStatesError as error:
            return _unlisted(self, str(error))
        if not analysis.graph.is_complete and analysis.gamma and analysis.cancels:
            with suppress(LimitError):
                analysis = self.whole if state_space(self.model).fits(_LISTED_FOR_SERIES) else analysis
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

        return values.gamma(self.model, eps, listed)

    @done_there
    def variance(self, eps: Fraction | None) -> Wide:
        return values.variance(self.model, self.scheme, eps, lambda: self.at(eps).variance())

    @done_there
    def cost(self, eps: Fraction | None) -> Wide:
        return values.cost(self.model, self.scheme, eps, lambda: self.at(eps).cost())

    @done_there
    def sampler(self, eps: Fraction | None) -> Sampler:
        from simulate.estimators.gamma import markov_sampler  # Imports numba.

        assert isinstance(self.model._compiled, MarkovModel)
        return markov_sampler(self.model._compiled, self.scheme, eps)


def _unlisted(subject: MarkovStudy, limit: str) -> Findings:
    """What can be said of a model that can be neither listed nor searched under this scheme."""
    space = state_space(subject.model)
    if space.structure is None:
        why = "its rules do not show that failures are always rare and repairs always likely"
    elif can_search(space, subject.scheme):
        why = "its likeliest paths are too many to search"
    else:
        why = (
            "this scheme may make a transition rarer, which can hide an infinite variance many failures deep"
        )
    verdicts = _by_construction(
        subject, f"The model cannot be searched, since {why}. Nor can it be listed: {limit}."
    )
    gamma = _or_undecided(lambda: Analysis(space, Crude()).gamma) if space.structure else "undecided"
    return Findings(gamma or "zero", "undecided", verdicts, ())


def _by_construction(subject: MarkovStudy, why_not: str) -> dict[str, Verdict]:
    """The verdicts that need no state to be looked at; the others are undecided."""
    verdicts = dict.fromkeys(PROPERTIES, undecided(why_not))
    if has_bounded_error_by_construction(state_space(subject.model), subject.scheme):
        proved = holds(
            "The rules show that failures are rare and repairs are not, which suffices for this scheme."
        )
        verdicts |= dict.fromkeys(("unbiased", "finite_variance", "bre", "breff"), proved)
    return verdicts


def is_quick(subject: MarkovStudy) -> bool:
    """Whether the analysis has been done, or would take less time than a typical simulation."""
    space = state_space(subject.model)
    if "analysis" in vars(subject):
        return True
    if can_search(space, subject.scheme):
        return space.likeliest.is_quick(space.model.initial, _QUICK_SEARCH)
    return space.fits(_QUICK_STATES)


def quick_verdicts(
    subject: MarkovStudy,
) -> tuple[dict[str, str], Term | Literal["zero", "infinite", "undecided"]]:
    """The verdicts and the variance's leading term, as far as they can be had quickly."""
    found = subject.findings if is_quick(subject) else None
    verdicts = found.properties if found else _by_construction(subject, "The analysis would take too long.")
    return {name: each.verdict for name, each in verdicts.items()}, found.variance if found else "undecided"


def _or_undecided(find: Callable[[], T]) -> T | Literal["undecided"]:
    try:
        return find()
    except LimitError:
        return "undecided"  # The verdicts that needed it give the reason.
