import json
from math import log, sqrt

import mpmath
import numpy as np
import pytest
from scipy import stats

from rareproof import EstimateResult, InputError
from rareproof.static import cross_entropy
from simulate.estimators.static.families import Bernoulli, Exponential, Normal


def total(x):
    return x.sum(axis=1)


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("performance", "threshold", "inputs", "truth"),
    [
        (total, 60, Exponential(1, size=4), stats.gamma.sf(60, 4)),
        (lambda x: -x[:, 0], -1e-9, Exponential(3), 3e-9),
        (total, 30, Normal([1, 2], [3, 1]), stats.norm.sf(30, 3, sqrt(10))),
        (total, 6, Bernoulli(1e-6, size=10), stats.binom.sf(5, 10, 1e-6)),
        (lambda x: -total(x), -17, Bernoulli(0.999, size=20), stats.binom.cdf(17, 20, 0.999)),
        (lambda x: x[:, 0] * x[:, 1], 25, [Bernoulli(1e-4), Exponential(1)], 1e-4 * np.exp(-25)),
    ],
)
def test_estimates_agree_with_closed_forms(performance, threshold, inputs, truth):
    result = cross_entropy(performance, threshold, inputs, rng=1)
    assert isinstance(result, EstimateResult)
    assert abs(result.estimate - truth) < 4 * sqrt(result.variance / result.samples) < 0.1 * truth
    assert result.levels[-2:] == (threshold, threshold)
    assert not result.warnings
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["learning"]["rounds"] == 2


def test_the_learned_rate_tends_to_two_over_eps():
    result = cross_entropy(lambda x: -x[:, 0], -0.01, Exponential(), rng=1)
    assert result.learned[0].rate[0] == pytest.approx(200, rel=0.03)
    assert "levels" in str(result)


def test_a_probability_below_the_range_of_floats_is_a_result():
    result = cross_entropy(total, 50, Normal(), rel_error=0.05, rng=1)
    assert result.log10 == pytest.approx(float(mpmath.log(mpmath.ncdf(-50)) / log(10)), abs=0.05)


def test_a_seed_gives_the_same_bits_on_any_number_of_threads():
    results = [cross_entropy(total, 20, Exponential(size=3), rng=5, threads=threads) for threads in (1, 3)]
    assert results[0].interval == results[1].interval


def test_too_few_samples_for_the_parameters_are_warned_of():
    result = cross_entropy(total, 300, Exponential(size=50), learning_samples=200, samples=1000, rng=1)
    assert "learning-unsettled" in codes(result)


def test_a_threshold_out_of_reach_ends_with_warnings():
    result = cross_entropy(total, 4, Bernoulli(0.1, size=3), learning_samples=100, samples=100, rng=1)
    assert codes(result) == {"learning-unsettled", "no-hits"}
    assert result.interval is None


def test_ctrl_c_while_learning_is_reported():
    def interrupt(x):
        raise KeyboardInterrupt

    assert codes(cross_entropy(interrupt, 1, Normal())) == {"interrupted"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Exponential(0), "above 0"),
        (lambda: Normal([0, 1], [1, 2, 3]), "2 values for 3 inputs"),
        (lambda: Bernoulli(1), "between 0 and 1"),
        (lambda: Bernoulli("often"), "must be a number"),
        (lambda: Normal(size=0), "size must be"),
        (lambda: cross_entropy(np.sum, 1, Normal(size=2)), "an entry for each sample"),
        (lambda: cross_entropy(lambda x: total(x) * np.nan, 1, Normal()), "must not be nan"),
        (lambda: cross_entropy(total, np.inf, Normal()), "finite number"),
        (lambda: cross_entropy(total, 1, []), "inputs must be"),
        (lambda: cross_entropy(total, 1, Normal(), elite=1), "elite must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("performance", "threshold", "inputs"),
    [(lambda x: x.sum(axis=1), 3, Bernoulli(0.1, size=2)), (lambda x: -x[:, 0], 1, Exponential())],
)
def test_a_relative_error_is_not_waited_for_if_the_event_cannot_happen(performance, threshold, inputs):
    result = cross_entropy(performance, threshold, inputs, rel_error=0.01, learning_samples=100, rng=1)
    assert (result.estimate, result.samples) == (0, 100_000)
    assert {"learning-unsettled", "no-hits"} <= {each.code for each in result.warnings}
