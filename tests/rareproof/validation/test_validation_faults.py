"""Validation of a product that is wrong, and of one that cannot give exact values."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest

from asymptotics.algebra.terms import Term
from asymptotics.errors import LimitError
from asymptotics.verdicts import holds
from rareproof.api.validate import validate_study
from rareproof.model.schemes import study
from rareproof.validation import bounds, observation
from simulate.estimators.sampling import sampler_of
from tests.reference import load

CASES = [("system_1", "bfb"), ("bridge", "disjoint-paths")]


def validated(subject, eps=("1e-2", "1e-3"), runs=100):
    return validate_study(subject.model, subject, eps=eps, runs=runs, rng=1)


def altered(name, scheme, **members):
    subject = study(load(name), scheme)
    subject.model = load(name)
    subject.__class__ = type("Altered", (type(subject),), members)
    return subject


def mispredicted(name, scheme, field, factor=1, shift=0, **members):
    right = study(load(name), scheme).findings
    term = getattr(right, field)
    coefficient = term.coefficient * factor if factor >= 1 else term.coefficient / round(1 / factor)
    wrong = replace(right, **{field: Term(term.order + shift, coefficient)})
    return altered(name, scheme, findings=wrong, **members)


class Distorted:
    def __init__(self, sampler, change):
        self.sampler, self.change = sampler, change

    def __getattr__(self, name):
        return getattr(self.sampler, name)

    def run_block(self, *block):
        return self.change(self.sampler.run_block(*block))


def missampled(name, scheme, change):
    return altered(name, scheme, distortion=staticmethod(change))


@pytest.fixture(autouse=True)
def distorted_samplers(monkeypatch):
    def sampler(subject, eps):
        return Distorted(sampler_of(subject, eps), getattr(subject, "distortion", lambda tally: tally))

    monkeypatch.setattr("rareproof.validation.sweep.sampler_of", sampler)


def beyond_limits(*_):
    raise LimitError("it is too large")


UNSOLVED = {"gamma": beyond_limits, "variance": beyond_limits, "cost": beyond_limits}


@pytest.mark.parametrize("case", CASES)
def test_the_unaltered_cases_are_confirmed(case):
    assert validated(missampled(*case, lambda tally: tally)).outcome == "confirmed"
    assert validated(mispredicted(*case, "gamma")).outcome == "confirmed"


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("field", ["gamma", "variance"])
@pytest.mark.parametrize("fault", [{"factor": 2}, {"factor": 0.5}, {"shift": 1}, {"shift": -1}])
def test_a_wrong_leading_term_is_contradicted(case, field, fault):
    result = validated(mispredicted(*case, field, **fault), runs=10)
    assert result.outcome == "contradicted"
    assert f"leading term of {'γ' if field == 'gamma' else 'the variance'} is wrong" in result.summary


@pytest.mark.parametrize("claim", ["zero", "infinite"])
def test_a_variance_wrongly_called_zero_or_infinite_is_contradicted(claim):
    findings = replace(study(load("system_1"), "bfb").findings, variance=claim)
    assert validated(altered("system_1", "bfb", findings=findings), runs=10).outcome == "contradicted"


@pytest.mark.parametrize(
    ("name", "scheme", "verdict"), [("system_1", "fb", "bre"), ("bridge_uneven", "disjoint-paths", "breff")]
)
def test_a_wrong_holds_is_contradicted(name, scheme, verdict):
    right = study(load(name), scheme).findings
    findings = replace(right, properties={**right.properties, verdict: holds("")})
    result = validated(altered(name, scheme, findings=findings), runs=10)
    assert result.outcome == "contradicted"
    assert f"{verdict} holds" in result.summary


def test_a_wrong_order_of_efficiency_is_contradicted():
    analysis = replace(study(load("bridge_uneven"), "disjoint-paths").analysis, efficiency_order=2)
    result = validated(altered("bridge_uneven", "disjoint-paths", analysis=analysis), runs=10)
    assert result.outcome == "contradicted"
    assert "relative efficiency is 2" in result.summary


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("field", "factor", "words"),
    [
        ("mean", 2, "a mean of"),
        ("mean", 0.5, "a mean of"),
        ("mean", 1.03, "a mean of"),
        ("mean", 1e-6, "a mean of"),
        ("squares", 2, "a variance of"),
        ("squares", 0.5, "a variance of"),
    ],
)
def test_a_wrong_simulator_is_contradicted(case, field, factor, words):
    subject = missampled(*case, lambda tally: replace(tally, **{field: getattr(tally, field) * factor}))
    result = validated(subject, eps=["1e-3"])
    assert result.outcome == "contradicted"
    assert words in result.summary


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["gamma", "variance"])
def test_a_wrong_exact_value_is_contradicted(case, name):
    right = getattr(study(load(case[0]), case[1]), name)
    result = validated(altered(*case, **{name: lambda _, eps: 2 * right(eps)}), eps=["1e-3"])
    assert result.points[0].outcome == "contradicted"


def test_a_wrong_count_of_work_is_contradicted():
    subject = missampled("bridge", "disjoint-paths", lambda tally: replace(tally, steps=2 * tally.steps))
    assert "a work per replication" in validated(subject).summary


def test_intervals_that_are_too_narrow_are_contradicted(monkeypatch):
    repeat = observation.repeat

    def narrowed(*arguments):
        runs = repeat(*arguments)
        return [
            replace(run, interval=tuple((end + 2 * run.mean) / 3 for end in run.interval)) for run in runs
        ]

    monkeypatch.setattr(observation, "repeat", narrowed)
    result = validated(altered("system_1", "bfb"))
    assert result.outcome == "contradicted"
    assert "intervals hold γ" in result.summary


@pytest.mark.parametrize("case", CASES)
def test_without_exact_values_the_leading_terms_are_confirmed(case):
    result = validated(altered(*case, **UNSOLVED), eps=["0.3", "1e-3"])
    assert result.outcome == "confirmed"
    assert "the leading terms" in result.summary
    assert result.points[-1].gamma.exact is None
    assert "it is too large" in result.notes[-1]


@pytest.mark.parametrize(
    ("field", "fault"),
    [
        ("gamma", {"factor": 2}),
        ("gamma", {"factor": 0.5}),
        ("gamma", {"shift": 1}),
        ("variance", {"factor": 0.5}),
    ],
)
def test_without_exact_values_a_wrong_leading_term_is_still_contradicted(field, fault):
    assert validated(mispredicted("system_1", "bfb", field, **fault, **UNSOLVED)).outcome == "contradicted"


def test_without_an_exact_variance_bounded_scores_still_test_the_mean():
    right = validated(altered("bridge", "disjoint-paths", variance=beyond_limits))
    subject = missampled("bridge", "disjoint-paths", lambda tally: replace(tally, mean=tally.mean / 2))
    type(subject).variance = beyond_limits
    assert (right.outcome, validated(subject).outcome) == ("confirmed", "contradicted")


def test_with_nothing_to_compare_the_outcome_is_undecided():
    result = validated(altered("system_1", "bfb", findings=property(beyond_limits), **UNSOLVED))
    assert result.outcome == "undecided"
    assert "it is too large" in result.summary
    assert result.slopes["gamma"].observed == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("chance", [0.5, 0.05, 0.002, 1e-5])
@pytest.mark.parametrize("count", [2, 10, 60])
def test_the_test_of_a_mean_keeps_its_risk_however_skewed_the_values(chance, count):
    """The exact chance of a false alarm, summed over every outcome of so many coin tosses."""
    risk, mean = 0.01, mpmath.mpf(chance)
    alarm = sum(
        mpmath.binomial(count, ones) * mean**ones * (1 - mean) ** (count - ones)
        for ones in range(count + 1)
        if bounds.refutes_mean([1] * ones + [0] * (count - ones), mean, mean * (1 - mean), risk)
    )
    assert alarm <= risk


@pytest.mark.parametrize("count", [5, 200])
def test_the_resolution_is_the_shift_that_the_test_notices(count):
    shift, mean = bounds.resolution(1, count, 1e-9), mpmath.mpf(1e6)
    assert bounds.refutes_mean([mean - 1.01 * shift] * count, mean, 1, 1e-9)
    assert not bounds.refutes_mean([mean - 0.99 * shift] * count, mean, 1, 1e-9)


@pytest.mark.parametrize(("chance", "samples"), [(0.5, 100), (0.01, 2000), (0.001, 500), (0.3, 20_000)])
def test_the_bounds_from_moments_hold_for_coin_tosses(chance, samples):
    from scipy.stats import binom

    ones = np.arange(samples + 1)
    weights, means = binom.pmf(ones, samples, chance), ones / samples
    variances = means * (1 - means) * samples / (samples - 1)
    variance = mpmath.mpf(chance * (1 - chance))
    fourth = variance * (1 - 3 * variance)
    coverage = weights[abs(means - chance) <= 1.959963984540054 * np.sqrt(variances / samples)].sum()
    assert bounds.least_coverage(variance, fourth, samples) <= coverage
    spread = weights @ (variances - float(variance)) ** 2
    assert float(bounds.variance_of_variance(variance, fourth, samples)) == pytest.approx(spread, rel=1e-6)


def test_a_model_too_large_for_exact_values_is_held_to_its_leading_terms(monkeypatch):
    monkeypatch.setattr(type(study(load("ladder_12"), "fb")), "whole", property(beyond_limits))
    result = validated(altered("ladder_12", "fb"), eps=["1e-6"], runs=40)
    (point,) = result.points
    assert (result.outcome, point.gamma.exact, point.coverage) == ("confirmed", None, None)
    assert point.gamma.observed.value == pytest.approx(142e-12, rel=0.05)
