"""`check`: the verdicts on a model under a scheme."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import MissingEpsError, Values, Wide, show, wide
from asymptotics.errors import EndlessCycleError, LimitError, located
from asymptotics.expressions.conversion import Source
from asymptotics.linear.shortest_paths import find_cycle
from asymptotics.markov.properties import PROPERTIES
from asymptotics.measures.listing import list_states
from asymptotics.models.markov import MarkovModel
from asymptotics.verdicts import Hypothesis, undecided
from rareproof.api.exact import exact_values
from rareproof.model import Model
from rareproof.results.check import CheckResult
from rareproof.results.exact import ExactResult
from rareproof.results.leading_term import public_term
from rareproof.results.result import at_eps, log10
from rareproof.scaling.neighbours import can_try_neighbours, neighbouring_verdicts
from rareproof.scaling.wording import reading_notes
from rareproof.schemes import SchemeLike
from rareproof.study import NetworkStudy, Study, chosen_eps, source_of, study
from rareproof.study.kinks import kink_notes
from rareproof.study.network_findings import weaknesses
from rareproof.study.summary import summary
from rareproof.symbolic.checking import bias_symbol, check_symbolic


def check(
    model: Model,
    scheme: SchemeLike,
    *,
    bias: Source | None = None,
    eps: Source | None = None,
    symbolic: str | None = None,
) -> CheckResult:
    """Decide which properties the scheme has as eps tends to 0.

    With `eps`, or the model's own, the result also has the exact relative error there. A name as the
    `bias`, or a parameter's name as `symbolic`, is left as a symbol.
    """
    with located(source_of(model)):
        at = chosen_eps(model, eps)
        try:
            if symbolic is not None or bias_symbol(bias):
                result = check_symbolic(model, scheme, bias, symbolic, at)
                notes = (*result.notes, *reading_notes(model, at))
                return replace(result, scaling=model.scaling, notes=notes)
            result = check_study(study(model, scheme, bias), at)
        except EndlessCycleError:
            if not _has_no_repair(model):
                raise
            return _without_cycles(study(model, scheme, None if bias_symbol(bias) else bias), at)
        if model.scaling is None:
            return result
        if not can_try_neighbours(model):
            note = "Neighbouring choices of orders were not tried, as the model is large; --order tries one."
            return replace(result, notes=(*result.notes, note))
        neighbours = tuple(neighbouring_verdicts(model, scheme, bias, result.properties))
        caveat = " That rests on the orders given to your numbers; see below." if neighbours else ""
        scaling = replace(model.scaling, neighbours=neighbours)
        return replace(result, summary=result.summary + caveat, scaling=scaling)


def check_study(subject: Study, eps: Fraction | None) -> CheckResult:
    found = subject.findings
    at, notes = None, (*found.notes, *_never_repaired(found.hypotheses), *reading_notes(subject.model, eps))
    try:
        if eps is not None or (isinstance(found.gamma, Term) and found.gamma.order == 0):
            at = exact_values(subject, eps)
    except MissingEpsError:
        pass  # Only a model without eps has exact values when none is given.
    except LimitError as error:
        if isinstance(subject, NetworkStudy):
            with suppress(LimitError):
                at = exact_values(subject, eps, with_variance=False)
        notes += (f"There {'is no exact variance' if at else 'are no exact values'}{at_eps(eps)}: {error}.",)
    notes = (*kink_notes(subject.model, eps), *notes, *_far_from_limit(found.gamma, at))
    result = CheckResult(
        model=subject.model.name,
        scheme=subject.name,
        bias=subject.bias,
        summary=summary(subject, eps, at),
        gamma=public_term(found.gamma) if isinstance(found.gamma, Term) else found.gamma,
        variance=public_term(found.variance) if isinstance(found.variance, Term) else found.variance,
        properties=found.properties,
        hypotheses=found.hypotheses,
        at=at,
        paths=found.paths,
        notes=notes,
        scaling=subject.model.scaling,
        measures={name: public_term(t) if isinstance(t, Term) else t for name, t in subject.measures.items()},
    )
    return _with_network(result, subject, eps) if isinstance(subject, NetworkStudy) else result


def _has_no_repair(model: Model) -> bool:
    """Whether no state is ever visited twice, as in a fault tree. A state with no way out is then no slip."""
    assert isinstance(model._compiled, MarkovModel)
    with suppress(LimitError):
        return find_cycle(list_states(model._compiled).targets) is None
    return False


def _without_cycles(subject: Study, eps: Fraction | None) -> CheckResult:
    why = "Nothing is ever repaired, and some runs never fail, so there is no cycle for γ to be about."
    return CheckResult(
        model=subject.model.name,
        scheme=subject.name,
        bias=subject.bias,
        summary=f"undecided. {why} Ask `exact` or `estimate` for --measure unreliability --time T.",
        gamma="undecided",
        variance="undecided",
        properties=dict.fromkeys(PROPERTIES, undecided(why)),
        hypotheses=(),
        at=None,
        paths=(),
        notes=tuple(reading_notes(subject.model, eps)),
        scaling=subject.model.scaling,
    )


def _far_from_limit(gamma: Term | str, at: ExactResult | None) -> list[str]:
    if not isinstance(gamma, Term) or gamma.coefficient is None or at is None or at.log10 is None:
        return []
    leading = log10(wide(Values(at.eps)(Quantity(gamma.order, gamma.coefficient))))
    if leading is None or abs(leading - at.log10) < 1:
        return []
    return [
        f"The leading term of γ is off by a factor of {show(Wide(10) ** abs(leading - at.log10), 2)}"
        f"{at_eps(at.eps)}, so the limit is far away. Go by the exact values rather than by the verdicts."
    ]


def _never_repaired(hypotheses: Iterable[Hypothesis]) -> list[str]:
    if all(each.holds for each in hypotheses if each.name == "irreducible"):
        return []
    return [
        "Some failures are never repaired, and γ counts each as a failure of the system however long that "
        "takes. For a mission, ask `exact` or `estimate` for --measure unreliability --time T, or for mttf."
    ]


def _with_network(result: CheckResult, subject: NetworkStudy, eps: Fraction | None) -> CheckResult:
    if subject.analysis.gamma is None:
        return result
    weak = weaknesses(subject.network, subject.analysis.gamma, subject.there(eps).network, eps)
    return replace(
        result,
        trees=subject.trees,
        cuts=weak.cuts,
        link_shares=weak.shares,
        notes=(*result.notes, *weak.notes),
        _eps=eps,
    )
