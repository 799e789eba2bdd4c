"""`design`: a scheme built for a goal, and proved by the ordinary analyzer.

Nothing is assumed of the constructions tried. Each is written out as it will stand in the file, read
back, and kept only if the analyzer proves the goal.
"""

from __future__ import annotations

import os
from typing import Any

from asymptotics.algebra.quantities import Formulas
from asymptotics.algebra.values import at_eps
from asymptotics.analyzer.design import GOALS, Construction, constructions
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.budget import patiently
from asymptotics.errors import InputError, located, unknown
from asymptotics.expressions.conversion import Source
from asymptotics.expressions.from_sympy import text as text_of
from rareproof.api.check import check_result
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.formats.added_scheme import model_path, read_back, with_scheme
from rareproof.formats.text import write_file
from rareproof.model.compiling import Model, analyzer_of, chosen_eps, source_of
from rareproof.model.schemes import study
from rareproof.results.design import DesignResult
from simulate.diagnostics.assessment import assess

NAME = "designed"


@noting_ignored_options
def design(
    model: Model,
    goal: str,
    output: str | os.PathLike[str] | None = None,
    *,
    eps: Source | None = None,
) -> DesignResult:
    """Build a scheme with the property `goal`, and write the model with it as ``[schemes.designed]``.

    Among the schemes that meet the goal, the one with the least work at `eps` is taken.
    """
    if goal not in GOALS:
        raise unknown("goal", goal, GOALS)
    path = model_path(output)
    with located(source_of(model)), patiently():
        at = chosen_eps(model, eps)
        if not isinstance(analyzer := analyzer_of(model), MarkovAnalyzer):
            raise InputError("schemes are designed for Markov models; for a network, use `compare`")
        reason = "None of the constructions tried applies."
        for construction in constructions(analyzer, goal, at):
            text = with_scheme(model, NAME, _table(construction))
            designed = read_back(model, text)
            subject = study(designed, NAME)
            if not (verdict := subject.findings.properties[goal]).holds:
                reason = verdict.reason
                continue
            assessment = assess(subject, at)
            if assessment.values and assessment.values.gamma and assessment.values.is_biased:
                reason = f"Those that meet the goal never draw some path to failure{at_eps(at)}."
                continue
            if path:
                write_file(path, text)
            found = check_result(designed, subject, assessment)
            return DesignResult(
                goal, True, NAME, construction.description, str(path) if path else None, found, designed
            )
    return DesignResult(goal, False, None, reason, None, None, None)


def _table(construction: Construction) -> dict[str, Any]:
    _, base, floor, weights = construction
    if weights is None:
        return {"base": base} | ({"floor": str(floor)} if floor else {})
    formula = Formulas()
    return {"weights": [[*ends, text_of(formula(w)).replace("**", "^")] for *ends, w in weights]}
