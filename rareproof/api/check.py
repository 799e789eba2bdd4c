"""`check`: the verdicts on a model under a scheme."""

from __future__ import annotations

from dataclasses import replace

from asymptotics.algebra.terms import Term
from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.leading_term import public_term
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.errors import EndlessCycleError, located
from asymptotics.expressions.conversion import Source
from rareproof.api.check_network import with_weaknesses
from rareproof.api.exact import exact_result
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.model.compiling import Model, chosen_eps, source_of
from rareproof.model.schemes import SchemeLike, bias_symbol, study
from rareproof.results.check import CheckResult
from rareproof.scaling.neighbours import can_try_neighbours, neighbouring_verdicts
from rareproof.scaling.wording import reading_notes
from simulate.diagnostics.assessment import Assessment, assess, without_repair


@noting_ignored_options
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
        subject = study(model, scheme, None if bias_symbol(bias) else bias)
        try:
            if symbolic is not None or bias_symbol(bias):
                from rareproof.api.check_symbolic import check_symbolic

                result = check_symbolic(model, scheme, bias, symbolic, at)
                return replace(
                    result, scaling=model.scaling, notes=(*result.notes, *reading_notes(model, at))
                )
            result = check_result(model, subject, assess(subject, at))
        except EndlessCycleError:
            if not (assessment := without_repair(subject, at)):
                raise
            return check_result(model, subject, assessment)
        if model.scaling is None:
            return result
        if not can_try_neighbours(model):
            note = "Neighbouring choices of orders were not tried, as the model is large; --order tries one."
            return replace(result, notes=(*result.notes, note))
        neighbours = tuple(neighbouring_verdicts(model, scheme, bias, result.properties))
        caveat = " That rests on the orders given to your numbers; see below." if neighbours else ""
        scaling = replace(model.scaling, neighbours=neighbours)
        return replace(result, summary=result.summary + caveat, scaling=scaling)


def check_result(model: Model, subject: Study, assessment: Assessment) -> CheckResult:
    eps, found, summary, values, notes, far_from_limit = assessment
    result = CheckResult(
        model=model.name,
        scheme=subject.name,
        bias=subject.bias,
        summary=summary,
        gamma=public_term(found.gamma) if isinstance(found.gamma, Term) else found.gamma,
        variance=public_term(found.variance) if isinstance(found.variance, Term) else found.variance,
        properties=found.properties,
        hypotheses=found.hypotheses,
        at=values and exact_result(model, subject.name, eps, values),
        paths=found.paths,
        notes=(*notes, *reading_notes(model, eps)),
        scaling=model.scaling,
        far_from_limit=far_from_limit,
        measures={name: public_term(t) if isinstance(t, Term) else t for name, t in subject.measures.items()},
    )
    return with_weaknesses(result, subject, eps) if isinstance(subject, NetworkStudy) else result
