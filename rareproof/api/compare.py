"""`compare`: every scheme that applies and both kinds of splitting, side by side."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import inf

import mpmath

from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import MissingEpsError, Wide
from asymptotics.errors import InapplicableError, LimitError, located
from asymptotics.expressions.conversion import Source
from asymptotics.schemes.recipes import RECIPES
from rareproof.choice import choose
from rareproof.jobs.placement import ClientLike, on_cluster
from rareproof.measures.measure import Measure
from rareproof.measures.request import Request
from rareproof.measures.simulation import default_method
from rareproof.measures.size import is_listable
from rareproof.measures.solved import EXACT
from rareproof.model import Model
from rareproof.results.compare import Candidate, CompareResult
from rareproof.results.leading_term import public_term
from rareproof.results.result import to_float
from rareproof.splitting.choosing import REASON, suits_splitting
from rareproof.splitting.options import METHODS as SPLITTERS
from rareproof.splitting.options import Restart
from rareproof.study import MarkovStudy, Study, chosen_eps, model_at, source_of, state_space, study
from rareproof.study.kinks import kink_notes
from rareproof.study.markov import quick_verdicts
from simulate.run.runner import Run, Stop, run
from simulate.run.summary import FOR_ONE_PERCENT

#: Up states for which every scheme is solved exactly. Beyond, a pilot run stands in.
_SOLVED = 3000
_PILOT = 100_000
_PILOT_HITS = 100


def compare(
    model: Model,
    *,
    eps: Source | None = None,
    bias: Source | None = None,
    client: ClientLike = None,
    progress: Callable[[str, float], None] | None = None,
) -> CompareResult:
    """The verdicts on every scheme that applies, its relative error and cost at `eps`, and which to use.

    The short simulations go to the Dask cluster of `client`, a `distributed.Client` or a scheduler's address.
    """
    with on_cluster(client), located(source_of(model)):
        at = chosen_eps(model, eps)
        there = model_at(model, at)
        recommended, reason = _recommendation(there, at, bias)
        if there is not model and recommended != EXACT:  # What was proved there is not about small eps.
            reason = "it suits the model as it stands there"
        candidates, skipped = [], {}
        names = method_names(model)
        for index, name in enumerate(names):
            if progress:
                progress(name, index / len(names))
            try:
                candidates.append(_candidate(study(model, name, bias), at))
            except (InapplicableError, LimitError) as error:
                skipped[name] = str(error)
        splitters, limitations = _splitting(there, at)
    candidates = sorted([*candidates, *splitters], key=_effort)
    notes = (*_notes(candidates, recommended), *limitations, *kink_notes(model, at), *model.notes)
    return CompareResult(model.name, at, recommended, reason, tuple(candidates), skipped, notes)


def _recommendation(model: Model, eps: Fraction | None, bias: Source | None) -> tuple[str, str]:
    """The method that `estimate` uses for γ, and why."""
    if bias is None and suits_splitting(model, eps):
        return Restart.name, REASON
    if is_listable(model):
        with suppress(MissingEpsError):
            return default_method(Request(model, Measure("gamma"), None, eps, bias))
    chosen, reason = choose(model, eps, bias)
    return chosen.name, reason


def method_names(model: Model) -> list[str]:
    if model.kind == "network":
        from asymptotics.network.analysis import METHODS

        return list(METHODS)
    return list(dict.fromkeys([*model._schemes, *RECIPES]))


def _splitting(model: Model, eps: Fraction | None) -> tuple[list[Candidate], list[str]]:
    """Splitting and RESTART, with what limits them. Nothing is proved of them, so they need an eps."""
    if model.kind == "network":
        return [], []
    from rareproof.splitting.comparing import Trial  # Imports numba.

    try:
        trial = Trial(model, eps)
        pilots = {name: trial.run(name) for name in SPLITTERS}
    except MissingEpsError:
        return [], []
    except LimitError as error:
        return [], [f"Splitting and restart are left out: {error}."]
    unmeasured = {name: Candidate(name, {"unbiased": "holds"}, "undecided") for name in pilots}
    return [
        _from_run(unmeasured[name], pilot) if pilot else unmeasured[name] for name, pilot in pilots.items()
    ], trial.notes()


def _candidate(subject: Study, eps: Fraction | None) -> Candidate:
    is_large = isinstance(subject, MarkovStudy) and not state_space(subject.model).fits(_SOLVED)
    if is_large:
        assert isinstance(subject, MarkovStudy)
        if subject.name in RECIPES and subject.name.startswith("zero-variance"):
            raise LimitError("it is for small models")
        verdicts, variance = quick_verdicts(subject)
    else:
        found = subject.findings
        verdicts, variance = {name: each.verdict for name, each in found.properties.items()}, found.variance
    candidate = Candidate(
        subject.name, verdicts, public_term(variance) if isinstance(variance, Term) else variance
    )
    if verdicts.get("unbiased") == "fails":
        return candidate
    with suppress(MissingEpsError):
        if not is_large:
            with suppress(LimitError):
                return _with_values(candidate, subject.gamma(eps), subject.variance(eps), subject.cost(eps))
        with suppress(LimitError):
            return _measured(candidate, subject, eps)
    return candidate


def _measured(candidate: Candidate, subject: Study, eps: Fraction | None) -> Candidate:
    sampler = subject.sampler(eps)
    samples = getattr(sampler, "default_samples", 10 * _PILOT) // 10
    pilot = run(sampler, Stop(max(samples, 1)), seed=0)
    return candidate if pilot.hits < _PILOT_HITS else _from_run(candidate, pilot)


def _from_run(candidate: Candidate, pilot: Run) -> Candidate:
    return replace(
        _with_values(candidate, pilot.mean, pilot.variance, Wide(pilot.steps) / pilot.samples), measured=True
    )


def _with_values(candidate: Candidate, gamma: Wide, variance: Wide, cost: Wide) -> Candidate:
    candidate = replace(candidate, cost=to_float(cost))
    if mpmath.isinf(variance):
        return replace(candidate, relative_error="infinite")
    if not gamma:
        return candidate
    work = max(1, FOR_ONE_PERCENT * variance / gamma**2) * cost
    return replace(candidate, relative_error=to_float(mpmath.sqrt(variance) / gamma), work=to_float(work))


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
