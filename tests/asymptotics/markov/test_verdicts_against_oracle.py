import math
from fractions import Fraction

import pytest
from hypothesis import assume, event, given
from hypothesis import strategies as st

import rareproof
from tests import oracle

BIASES = st.sampled_from([Fraction(4, 5), Fraction(1, 2), Fraction(1, 4)])


def assert_term(found, expected):
    if isinstance(expected, str):
        assert found == expected
    else:
        assert (found.order, found.coefficient) == (expected[0], pytest.approx(expected[1], rel=1e-9))


def assert_agrees(sample, scheme, bias=Fraction(4, 5)):
    result = rareproof.check(sample.model(), scheme, bias=bias)
    assert_term(result.gamma, oracle.asymptotics(sample, scheme, lambda p, q: oracle.moment(p, p, 1), bias))
    variance = oracle.asymptotics(sample, scheme, lambda p, q: oracle.central_moment(p, q, 2), bias)
    assert_term(result.variance, variance)
    assert result.properties["unbiased"].holds
    for name, holds in oracle.verdicts(sample, scheme, bias).items():
        event(f"{name} {holds}")
        assert result.properties[name].verdict == ("holds" if holds else "fails"), name
    for verdict in result.properties.values():
        if verdict.fails:
            oracle.check_witness(sample, verdict.witness)


@given(oracle.chains(), st.sampled_from(["crude", "fb", "bfb"]), BIASES)
def test_built_in_schemes_agree_with_exact_rationals(sample, scheme, bias):
    assert_agrees(sample, scheme, bias)


@given(oracle.chains_with_weights())
def test_arbitrary_weights_agree_with_exact_rationals(sample):
    assert_agrees(sample, "own")


@pytest.mark.parametrize("acyclic", [False, True])
@given(data=st.data())
def test_vanishing_error_agrees_with_exact_rationals(acyclic, data):
    assert_agrees(data.draw(oracle.chains_with_nearly_exact_weights(acyclic)), "own")


@given(oracle.chains_with_weights(), st.data())
def test_a_scheme_is_biased_exactly_when_its_mean_is_not_gamma(sample, data):
    dropped = data.draw(st.sampled_from(sorted(sample.weights)))
    assume(sum(source == dropped[0] for source, _ in sample.weights) > 1)
    del sample.weights[dropped]
    result = rareproof.check(sample.model(), "own")
    gap = oracle.asymptotics(sample, "own", lambda p, q: oracle.moment(p, p, 1) - oracle.moment(p, q, 1))
    assert result.properties["unbiased"].holds == (gap == "zero")
    if gap != "zero":
        assert not any(verdict.holds for verdict in result.properties.values())
        oracle.check_witness(sample, result.properties["unbiased"].witness)


@given(
    oracle.chains_with_weights() | oracle.chains_with_nearly_exact_weights(),
    st.sampled_from([Fraction(1, 2), Fraction(1, 10), Fraction(1, 10**9), Fraction(1, 10**100)]),
)
def test_exact_values_keep_their_relative_accuracy(sample, root):
    p, q = oracle.normalised(oracle.values(sample.rates, root)), oracle.sampled(sample, "own", root)
    found = rareproof.exact(sample.model(), "own", eps=root**2)
    assert found.log10 == pytest.approx(_log10(oracle.moment(p, p, 1)), abs=1e-9)
    variance = oracle.central_moment(p, q, 2)
    if variance:
        assert found.log10_variance == pytest.approx(_log10(variance), abs=1e-9)
    else:
        assert (found.variance, found.log10_variance) == ("infinite" if variance is None else 0, None)


def _log10(value):
    return math.log10(value.numerator) - math.log10(value.denominator)


@given(oracle.chains_of_the_papers(), st.sampled_from(["crude", "fb", "bfb", "own"]))
def test_the_papers_path_conditions_agree_with_the_decision_procedure(sample, scheme):
    model = sample.model()
    result = rareproof.check(model, scheme)
    met = {hypothesis.name for hypothesis in result.hypotheses if hypothesis.holds}
    assume(
        met >= {"irreducible", "repair_everywhere", "no_likely_cycle", "direct_failure_is_rare", "class_H"}
    )
    assume(result.variance != "infinite" and result.variance.order <= 2 * result.gamma.order)
    listed = rareproof.path_sets(model, scheme, limit=1500)
    assume(listed.complete)
    covered = [
        "bre",
        "mean_well_estimated",
        "variance_well_estimated",
        *(["bna"] if "class_I" in met else []),
    ]
    for name in covered:
        event(f"{name} {result.properties[name].verdict}")
        assert result.properties[name].holds == all(path.conditions.get(name, True) for path in listed.paths)
