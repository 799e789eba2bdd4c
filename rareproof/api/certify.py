"""`certify`: evidence for the verdicts of `check`, which someone else can verify."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from asymptotics.algebra.quantities import Formulas
from asymptotics.analyzer.claims import Claims
from asymptotics.analyzer.design import listed_weights
from asymptotics.analyzer.interface import Study
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.budget import patiently
from asymptotics.certificates.evidence import Claim
from asymptotics.errors import InputError, LimitError, located
from asymptotics.expressions.conversion import Source, expression
from asymptotics.expressions.from_sympy import text
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.formats.certificate import Contents, from_data, to_data
from rareproof.formats.certificate_hash import model_hash
from rareproof.model.compiling import Model, source_of
from rareproof.model.schemes import TABLE_NAME, SchemeLike, study
from rareproof.results.certificate import Certificate


@noting_ignored_options
def certify(model: Model, scheme: SchemeLike, *, bias: Source | None = None) -> Certificate:
    """Evidence for the verdicts on bre, bna and breff. The result says why any is not certified."""
    with located(source_of(model)), patiently():
        subject = study(model, scheme, bias)
        return _certificate(model, subject, lambda: _table(subject, scheme))


def _certificate(
    model: Model, subject: Study, tabulate: Callable[[], Mapping[str, Any] | None]
) -> Certificate:
    search = Claims(subject)
    found = search.found
    claims = {name: claim for name, claim in found.items() if isinstance(claim, Claim)}
    others = {name: why for name, why in found.items() if isinstance(why, str)}
    named = Contents(
        model.name, model_hash(model, subject.name), subject.name, subject.bias, None, claims, others
    )
    contents = replace(named, symmetry=search.symmetry if claims else ())
    try:
        if claims and (table := tabulate()):
            bias = subject.bias if "base" in table else None
            contents = replace(
                contents, hash=model_hash(model, None), scheme=TABLE_NAME, bias=bias, table=table
            )
        from_data(to_data(contents))
    except (InputError, LimitError) as error:  # Such as an order with hundreds of digits.
        why = f"the evidence does not fit the format: {error}"
        contents = replace(named, claims={}, not_certified=dict.fromkeys(claims, why) | others)
    return Certificate(contents)


def _table(subject: Study, scheme: SchemeLike) -> Mapping[str, Any] | None:
    """For a scheme that `verify` could not find by its name."""
    if isinstance(scheme, Mapping) and "base" in scheme:
        return {key: value if key == "base" else expression(value).text for key, value in scheme.items()}
    if isinstance(scheme, str) or not isinstance(subject, MarkovStudy):
        return None
    rows, formula = listed_weights(subject.space.graph(), subject.scheme), Formulas()
    return {"weights": [[*ends, expression(text(formula(weight))).text] for *ends, weight in rows]}
