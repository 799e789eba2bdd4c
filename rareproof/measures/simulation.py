"""From a request to its outcome, for the methods that are schemes."""

from __future__ import annotations

from dataclasses import replace

from asymptotics.algebra.values import Wide
from rareproof.diagnosis import Diagnosis
from rareproof.measures.request import Outcome, Plan, Request
from rareproof.measures.scales import mixed_scales
from simulate import limits
from simulate.runner import Caution, Run, Stop, run

DEFAULT_SAMPLES = 1_000_000


def simulated(request: Request) -> Outcome:
    chosen = plan(request)
    stop = request.stop or Stop(getattr(chosen.sampler, "default_samples", DEFAULT_SAMPLES))
    done = run(chosen.sampler, stop, request.seed, request.threads, request.progress)
    if request.measure.name != "gamma":
        # A cut cycle lowers γ, but it can move another measure either way.
        message = (
            f"{done.tally.cut} of the cycles were cut after {limits.CYCLE_STEPS:,} steps, so the estimate is "
            "biased; some state is very slow to return to the initial one, or cannot; try `exact`"
        )
        done = _reworded(
            done if request.measure.name == "mttf" else _as_probability(done), "cycle-limit", message
        )
    cautions = chosen.cautions(done) or mixed_scales(request, chosen.method, done.samples)
    if any(each.code == "cannot-fail" for each in cautions):
        done = _reworded(done, "no-hits", "no replication reached failure, and no number of them would")
    return Outcome(replace(done, warnings=(*cautions, *done.warnings)), chosen.method, chosen.choice)


def plan(request: Request) -> Plan:
    """Made before a run, so that a fault in the model is reported before any time is spent."""
    if request.measure.name != "gamma":
        from rareproof.measures.plans import PLANS  # Imports numba.

        return PLANS[request.measure.name](request)
    subject, choice = request.subject()
    diagnosis = Diagnosis(subject, request.eps)
    return Plan(subject.sampler(request.eps), subject.name, choice, diagnosis.of_gamma)


def _as_probability(done: Run) -> Run:
    one = Wide(1)
    interval = done.interval and (min(done.interval[0], one), min(done.interval[1], one))
    return replace(done, mean=min(done.mean, one), interval=interval)


def _reworded(done: Run, code: str, message: str) -> Run:
    warnings = (Caution(code, message) if each.code == code else each for each in done.warnings)
    return replace(done, warnings=tuple(warnings))
