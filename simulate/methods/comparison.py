"""Every scheme that applies and both kinds of splitting, side by side."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf
from typing import Literal, NamedTuple

import mpmath

from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import MissingEpsError, Wide
from asymptotics.analyzer.interface import Analyzer, Study
from asymptotics.analyzer.leading_term import LeadingTerm, public_term
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy
from asymptotics.analyzer.measures import Gamma
from asymptotics.analyzer.network import NetworkAnalyzer
from asymptotics.analyzer.studies import study_of
from asymptotics.errors import InapplicableError, LimitError
from asymptotics.schemes.recipes import RECIPES
from simulate.diagnostics.assessment import kink_notes
from simulate.estimators.sampling import sampler_of
from simulate.methods.default import Default
from simulate.methods.exact import EXACT
from simulate.methods.guided import GUIDED
from simulate.methods.interface import Problem
from simulate.methods.splitting.options import SPLITTERS
from simulate.run.blocks import Sampler
from simulate.run.confidence import for_one_percent
from simulate.run.runner import Stop, run
from simulate.run.summary import Run

#: Up states for which every scheme is solved exactly. Beyond, a pilot run stands in.
_SOLVED = 3000
_PILOT = 100_000
_PILOT_HITS = 100


@dataclass(frozen=True)
class Candidate:
    scheme: str
    #: "holds", "fails" or "undecided" for each property.
    verdicts: Mapping[str, str]
    #: Of one replication, as eps tends to 0.
    variance: LeadingTerm | Literal["zero", "infinite", "undecided"]
    #: The rest is at the eps of the comparison, and None where it is not known. σ/γ for one replication:
    relative_error: float | Literal["infinite"] | None = None
    #: The mean number of steps, or of links drawn, in one replication.
    cost: float | None = None
    #: Replications times cost, for a half-width of 1%.
    work: float | None = None
    #: Whether those three come from a short simulation rather than an exact solve.
    measured: bool = False


class Ranking(NamedTuple):
    recommended: str
    reason: str
    #: By rising work.
    candidates: tuple[Candidate, ...]
    #: Why each of the others was left out.
    skipped: dict[str, str]
    notes: tuple[str, ...]


def compared(
    model: Analyzer,
    eps: Fraction | None,
    bias: Fraction | None,
    progress: Callable[[str, float], None] | None,
    confidence: float,
) -> Ranking:
    there = model.at(eps)
    plan = Default(bias=bias).recommendation(Problem(there, Gamma(), eps))
    recommended, reason = plan.method, plan.choice or ""
    if there is not model and recommended != EXACT:  # What was proved there is not about small eps.
        reason = "it suits the model as it stands there"
    candidates, skipped = [], {}
    names = method_names(model)
    for index, name in enumerate(names):
        if progress:
            progress(name, index / len(names))
        try:
            candidates.append(_candidate(study_of(model, name, bias), eps))
        except (InapplicableError, LimitError) as error:
            skipped[name] = str(error)
    if recommended == GUIDED and plan.sampler:
        candidates.append(_measured(Candidate(GUIDED, {"unbiased": "holds"}, "undecided"), plan.sampler))
    splitters, limitations = _splitting(there, eps)
    candidates = sorted((_with_work(each, confidence) for each in (*candidates, *splitters)), key=_effort)
    notes = *_notes(candidates, recommended), *limitations, *kink_notes(model, eps)
    return Ranking(recommended, reason, tuple(candidates), skipped, notes)


def method_names(model: Analyzer) -> list[str]:
    if isinstance(model, NetworkAnalyzer):
        from asymptotics.network.analysis import METHODS

        return list(METHODS)
    return list(dict.fromkeys([*model.schemes, *RECIPES]))


def _splitting(model: Analyzer, eps: Fraction | None) -> tuple[list[Candidate], list[str]]:
    """Splitting and RESTART, with what limits them. Nothing is proved of them, so they need an eps."""
    if not isinstance(model, MarkovAnalyzer):
        return [], []
    from simulate.methods.splitting.comparing import SplittingTrial  # Imports numba.

    try:
        trial = SplittingTrial(model, eps)
        pilots = {name: trial.run(name) for name in SPLITTERS}
    except MissingEpsError:
        return [], []
    except LimitError as error:
        return [], [f"Splitting and restart are left out: {error}."]
    unmeasured = {name: Candidate(name, {"unbiased": "holds"}, "undecided") for name in pilots}
    return [
        _from_run(unmeasured[name], pilot) if pilot else unmeasured[name] for name, pilot in pilots.items()
    ], trial.notes()


def _candidate(study: Study, eps: Fraction | None) -> Candidate:
    is_large = isinstance(study, MarkovStudy) and not study.space.fits(_SOLVED)
    if is_large and study.name in RECIPES and RECIPES[study.name].value == "exact":
        raise LimitError("it is for small models")
    found = study.quick_findings if isinstance(study, MarkovStudy) and is_large else study.findings
    verdicts, variance = {name: each.verdict for name, each in found.properties.items()}, found.variance
    candidate = Candidate(
        study.name, verdicts, public_term(variance) if isinstance(variance, Term) else variance
    )
    if verdicts.get("unbiased") == "fails":
        return candidate
    with suppress(MissingEpsError):
        if not is_large:
            with suppress(LimitError):
                return _with_values(candidate, study.gamma(eps), study.variance(eps), study.cost(eps))
        with suppress(LimitError):
            return _measured(candidate, sampler_of(study, eps))
    return candidate


def _measured(candidate: Candidate, sampler: Sampler) -> Candidate:
    samples = getattr(sampler, "default_samples", 10 * _PILOT) // 10
    pilot = run(sampler, Stop(max(samples, 1)), seed=0)
    return candidate if pilot.hits < _PILOT_HITS else _from_run(candidate, pilot)


def _from_run(candidate: Candidate, pilot: Run) -> Candidate:
    return replace(
        _with_values(candidate, pilot.mean, pilot.variance, Wide(pilot.steps) / pilot.samples), measured=True
    )


def _with_values(candidate: Candidate, gamma: Wide, variance: Wide, cost: Wide) -> Candidate:
    candidate = replace(candidate, cost=float(cost))
    if mpmath.isinf(variance):
        return replace(candidate, relative_error="infinite")
    if not gamma:
        return candidate
    return replace(candidate, relative_error=float(mpmath.sqrt(variance) / gamma))


def _with_work(candidate: Candidate, confidence: float) -> Candidate:
    error, cost = candidate.relative_error, candidate.cost
    if not isinstance(error, float) or cost is None:
        return candidate
    return replace(candidate, work=float(max(1, for_one_percent(confidence) * Wide(error) ** 2) * cost))


def _effort(candidate: Candidate) -> tuple[Fraction | float, ...]:
    variance = candidate.variance
    limit = (
        (-inf if variance == "zero" else inf, 0.0)
        if isinstance(variance, str)
        else (-variance.order, variance.coefficient or 0.0)
    )
    # A short run misses the rare paths of a scheme without bre, and so flatters it.
    is_doubtful = candidate.verdicts.get("unbiased") == "fails" or (
        candidate.measured and candidate.verdicts.get("bre") == "fails"
    )
    return is_doubtful, inf if candidate.work is None else candidate.work, *limit


def _notes(candidates: list[Candidate], recommended: str) -> list[str]:
    notes = []
    ahead = candidates[: next((i for i, each in enumerate(candidates) if each.scheme == recommended), 0)]
    unproved = [each for each in ahead if each.scheme in SPLITTERS and recommended not in SPLITTERS]
    if unsafe := [
        each.scheme for each in ahead if each.verdicts.get("bna", "holds") != "holds" or each in unproved
    ]:
        notes.append(
            f"Less work, but with no proof that the interval can be trusted (bna): {', '.join(unsafe)}."
        )
    if sound := [each.scheme for each in ahead if each.verdicts.get("bna") == "holds" and each.work]:
        notes.append(f"Also proved, and at least as quick: {', '.join(sound)}.")
    if any(each.measured for each in candidates):
        notes.append(
            "≈ marks figures from a short simulation. They flatter any scheme whose variance comes from "
            "paths that the run missed, as it does without bre or bna."
        )
    if all(each.cost is None for each in candidates):
        notes.append("Give --eps to see each scheme's relative error and cost there.")
    return notes
