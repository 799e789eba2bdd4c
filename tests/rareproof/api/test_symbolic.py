from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from rareproof import eps
from tests import oracle
from tests.commandline import run
from tests.reference import load, model_path

RHO = sympy.Symbol("rho", positive=True)


def test_the_variance_of_system_1_under_failure_biasing():
    found = run("check", model_path("system_1"), "--scheme", "fb", "--bias", "rho", "--json").json
    assert found["variance"]["expression"] == "eps**3/rho"
    assert found["properties"]["bre"]["verdict"] == "fails"


def test_a_verdict_that_depends_on_the_bias_gives_its_condition():
    properties = rareproof.check(load("leaky_cycle"), "bfb", bias="rho").properties
    assert properties["finite_variance"].condition == "rho <= 1/2"
    assert (properties["bre"].verdict, properties["bre"].condition) == ("undecided", "rho < 1/2")
    assert (
        run("check", model_path("leaky_cycle"), "--scheme", "bfb", "--bias", "rho", "--require", "bre").code
        == 1
    )


def test_the_best_bias_beats_its_neighbours():
    model = load("leaky_cycle")
    best = rareproof.check(model, "bfb", bias="rho").best_bias
    around = [
        rareproof.check(model, "bfb", bias=best.value + step).variance.coefficient
        for step in (-0.01, 0, 0.01)
    ]
    assert not best.at_endpoint
    assert around[0] > around[1] == pytest.approx(best.coefficient) and around[2] > around[1]


def test_an_endpoint_is_called_so_and_the_best_bias_at_eps_is_given():
    model = load("system_1")
    result = rareproof.check(model, "bfb", bias="rho", eps=0.01)
    best = result.best_bias
    assert (best.value, best.at_endpoint) == (1, True) and "can drop paths" in " ".join(str(result).split())
    around = [
        rareproof.exact(model, "bfb", bias=best.at_eps + step, eps=0.01).variance
        for step in (-0.002, 0, 0.002)
    ]
    assert around[0] > around[1] < around[2]


def test_a_parameter_can_be_the_symbol():
    rates = [("ok", "a", "eps"), ("a", "b", "c"), ("a", "ok", "4 - c"), ("b", "a", 1), ("b", "down", "eps")]
    model = rareproof.chain(rates, initial="ok", failed=["down"], parameters={"c": 1})
    result = rareproof.check(model, "fb", bias=0.5, symbolic="c")
    c = sympy.Symbol("c", positive=True)
    assert sympy.simplify(result.gamma.expression - c * eps / (4 - c)) == 0
    assert result.properties["bre"].condition == "c < 2"  # The cycle's weight is (c/4) / (1 - bias).
    assert "valid only for c <= 4" in " ".join(result.notes)


@settings(max_examples=30)
@given(oracle.chains(), st.sampled_from(["fb", "bfb"]), st.integers(1, 11))
def test_each_case_agrees_with_a_number_inside_it(sample, scheme, twelfths):
    model, bias = sample.model(), Fraction(twelfths, 12)
    point = {"rho": sympy.Rational(bias)}
    (case,) = (c for c in rareproof.check(model, scheme, bias="rho").cases if _is_met(c.condition, point))
    plain = rareproof.check(model, scheme, bias=bias)
    assert case.verdicts == {name: each.verdict for name, each in plain.properties.items()}
    if isinstance(plain.variance, str):
        assert case.variance == plain.variance
    else:
        assert case.variance.expression.subs(RHO, point["rho"]) == plain.variance.expression


def _is_met(condition, point):
    return bool(rareproof.leading_term(condition.replace("rho", f"({point['rho']})")))
