"""The gains of the first two are the textbook ones for the integral of exp(u) from 0 to 1."""

import json
from math import e, sqrt

import numpy as np
import pytest
from scipy import stats

import rareproof
from rareproof import EstimateResult, InputError
from rareproof import variance_reduction as vr
from tests.reference import load

VARIANCE = (e**2 - 1) / 2 - (e - 1) ** 2


def assert_near(result, truth):
    assert isinstance(result, EstimateResult)
    assert abs(result.estimate - truth) < 4 * sqrt(result.variance / result.samples)
    assert not result.warnings
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["gain"] == result.gain


def with_uniform(generator, n):
    u = generator.random(n)
    return np.exp(u), u


def pumps(rate):
    types = [{"name": "pump", "count": 3, "failure_rate": f"{rate}*eps", "repair_rate": 1}]
    types += [{"name": "valve", "count": 3, "failure_rate": "eps", "repair_rate": 2}]
    return rareproof.system(types, up="pump > 0 and valve > 0", repair="independent")


def test_antithetic_variates_gain_on_a_monotone_function_and_lose_on_a_symmetric_one():
    result = vr.antithetic(lambda u: np.exp(u[:, 0]), rng=1)
    assert_near(result, e - 1)
    assert result.gain == pytest.approx(VARIANCE / (VARIANCE + e - (e - 1) ** 2), rel=0.03)
    assert vr.antithetic(lambda u: ((u - 0.5) ** 2).sum(axis=1), 3, rng=1).gain == pytest.approx(0.5)


def test_a_control_removes_the_variance_that_it_explains():
    result = vr.control_variates(with_uniform, 0.5, rng=1)
    assert_near(result, e - 1)
    assert result.gain == pytest.approx(VARIANCE / (VARIANCE - 12 * ((3 - e) / 2) ** 2), rel=0.03)


def test_controls_may_be_many_repeated_constant_or_of_any_scale():
    def sampler(generator, n):
        u = generator.random(n)
        return np.exp(u), np.column_stack([u, 2 * u, 1e-20 * u**2, np.full(n, 0.1)])

    result = vr.control_variates(sampler, [0.5, 1, 1e-20 / 3, 0.1], rng=1)
    assert_near(result, e - 1)
    assert result.gain > 5000


def test_conditioning_is_measured_against_the_values_or_against_crude_sampling():
    def both(generator, n):
        x = generator.normal(size=n)
        return x + generator.normal(-3, 2, n), x - 3

    result = vr.conditional(both, rng=1)
    assert_near(result, -3)
    assert result.gain == pytest.approx(5, rel=0.03)
    assert "mean ≈ -" in str(result)
    rare = vr.conditional(lambda generator, n: stats.norm.sf(7 - 0.1 * generator.normal(size=n)), rng=1)
    assert_near(rare, stats.norm.sf(7 / sqrt(1.01)))
    assert rare.gain > 1e11


def test_common_random_numbers_gain_by_the_correlation():
    result = vr.common_random_numbers(
        lambda g, n: g.exponential(1, n), lambda g, n: g.exponential(1.1, n), rng=1
    )
    assert_near(result, -0.1)
    assert result.gain == pytest.approx(221)


def test_intervals_cover_at_the_nominal_rate():
    results = [
        vr.control_variates(with_uniform, 0.5, samples=500, pilot_samples=20, rng=s) for s in range(400)
    ]
    assert np.mean([r.interval[0] < e - 1 < r.interval[1] for r in results]) == pytest.approx(0.95, abs=0.033)


def test_the_difference_between_two_models_is_far_sharper_than_either_estimate():
    first, second = pumps(1), pumps(1.02)
    result = vr.difference(first, second, eps="1e-3", rng=1, threads=1)
    assert_near(result, rareproof.exact(first, eps="1e-3").value - rareproof.exact(second, eps="1e-3").value)
    apart = sum(rareproof.exact(model, "bfb", eps="1e-3").variance for model in (first, second))
    assert result.gain == pytest.approx(apart / result.variance, rel=0.1)
    assert result.gain > 100
    assert vr.difference(first, second, eps="1e-3", rng=1, threads=3).interval == result.interval


def test_a_difference_does_not_underflow():
    result = vr.difference(pumps(1), pumps(2), eps="1e-200", samples=20_000, rng=1)
    # To leading order γ is (a³ + 1/4)/(a + 1) times eps².
    assert result.log10 == pytest.approx(np.log10(8.25 / 3 - 1.25 / 2) - 400, abs=0.03)
    assert "≈ -2." in str(result)


def test_a_difference_runs_unbounded_models():
    result = vr.difference(load("tandem", L=3), load("tandem", L=4), "crude", samples=20_000, rng=1)
    one, other = (
        rareproof.estimate(load("tandem", L=n), "crude", samples=50_000, rng=1).estimate for n in (3, 4)
    )
    assert result.estimate == pytest.approx(one - other, rel=0.1)


def test_a_difference_passes_on_the_analyzers_warnings():
    result = vr.difference(pumps(1), load("system_1"), "fb", eps="1e-3", samples=2000, rng=1)
    assert [each.message[:20] for each in result.warnings if each.code == "no-bre"] == [
        "for the second model"
    ]


def test_scores_that_are_all_zero_give_no_interval():
    result = vr.difference(pumps(1), pumps(1), eps="1e-3", samples=1000, rng=1)
    assert (result.interval, result.warnings[0].code, result.gain) == (None, "no-hits", "infinite")
    assert "Every score was 0" in str(result)


def test_ctrl_c_returns_what_was_gathered():
    calls = iter(range(2))

    def sampler(generator, n):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return generator.random(n)

    result = vr.conditional(sampler, rng=1)
    assert (result.samples, result.warnings[0].code) == (20_000, "interrupted")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vr.antithetic(3), "expected a function"),
        (lambda: vr.antithetic(np.exp, 2), "must have the shape"),
        (lambda: vr.antithetic(np.exp, samples=1), "at least 2"),
        (lambda: vr.control_variates(lambda g, n: g.random(n), 0.5), "must return a pair"),
        (lambda: vr.control_variates(with_uniform, [0.5, 1]), "the controls must have the shape"),
        (lambda: vr.control_variates(with_uniform, "half"), "means must be"),
        (lambda: vr.control_variates(with_uniform, []), "at least one control"),
        (lambda: vr.conditional(lambda g, n: g.normal(size=n)), "from 0 to 1"),
        (lambda: vr.conditional(lambda g, n: np.full(n, np.inf)), "must not be inf"),
        (lambda: vr.difference(load("bridge"), load("bridge")), "two Markov models"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_wrong_mean_or_conditional_expectation_is_reported():
    def squared(generator, n):
        u = generator.random(n)
        return generator.random(n) < u, u * u

    for result in (vr.control_variates(with_uniform, 0.52, rng=1), vr.conditional(squared, rng=1)):
        assert [each.code for each in result.warnings] == ["means-disagree"]


def test_scores_that_differ_only_by_rounding_count_as_equal():
    def sampler(generator, n):
        u = generator.random(n)
        return u / 3 + (u < 1e-9), u

    assert [each.code for each in vr.control_variates(sampler, 0.5, rng=1).warnings] == ["equal-scores"]


def test_two_samplers_may_fill_the_same_array():
    space = np.empty(10_000)
    samplers = [lambda g, n, k=k: np.multiply(g.random(n), k, out=space[:n]) for k in (2, 1)]
    assert_near(vr.common_random_numbers(*samplers, rng=1), 0.5)


def test_complex_values_are_refused():
    with pytest.raises(InputError, match="array of numbers"):
        vr.antithetic(lambda u: 1j * u[:, 0], rng=1)
