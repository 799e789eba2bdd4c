"""A symbol never becomes a number unseen, and a rounded coefficient never passes for an exact one."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from random import Random

import pytest
import sympy
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from asymptotics.algebra import coefficients
from asymptotics.algebra.precision import Precision
from asymptotics.algebra.rational_functions import from_sympy
from asymptotics.algebra.trials import trial
from asymptotics.errors import SymbolError
from asymptotics.linear import leading_terms
from asymptotics.network import limits
from asymptotics.network.analysis import METHODS
from rareproof import eps
from tests import networks, oracle
from tests.reference import ROOT

C = sympy.Symbol("c", positive=True)
VALUES = st.sampled_from([Fraction(n, d) for n in (1, 2, 3, 7, 100_000) for d in (1, 2, 3, 1000)])


def fault(name, **parameters):
    return rareproof.load(ROOT / "tests" / "faults" / f"{name}.toml", parameters=parameters)


def every_class_is_large():
    """Then the least class of likely cycles is solved in balls, and no irrational constant is kept."""
    patch = pytest.MonkeyPatch()
    patch.setattr(leading_terms, "_EXACT_EFFORT", -1)
    patch.setattr(limits, "IRRATIONAL_STEPS", 0)
    return patch


@pytest.fixture
def in_balls():
    patch = every_class_is_large()
    yield
    patch.undo()


def verdicts(result):
    return {name: each.verdict for name, each in result.properties.items()}


def assert_agrees(symbolic, plain, value):
    """The claims of the case that holds `value`, which must be what the plain analysis finds."""
    (case,) = (c for c in symbolic.cases if rareproof.leading_term(c.condition.replace("c", f"({value})")))
    claims = {name: verdict for name, verdict in case.verdicts.items() if verdict != "undecided"}
    assert claims == {name: verdicts(plain)[name] for name in claims}
    for claimed, found in ((case.gamma, plain.gamma), (case.variance, plain.variance)):
        if isinstance(claimed, str):
            assert claimed in (found, "undecided")
        else:
            assert claimed.order == found.order
            if claimed.expression is not None:
                there = claimed.expression.subs({C: sympy.Rational(value), eps: 1})
                assert float(there) == pytest.approx(found.coefficient, rel=1e-9)
    return claims


def test_a_symbol_cannot_become_a_ball():
    with trial(C, sympy.Rational(1, 2)) as asked:
        value = from_sympy(C - 1)
        for approximate in (coefficients.ball, lambda v: v + arb(1), lambda v: arb(1) / v):
            with pytest.raises(SymbolError, match="give c a value"):
                approximate(value)
        assert not asked and coefficients.sign(value) == -1 and asked == {C - 1}


@settings(max_examples=25)
@given(oracle.chains_with_weights(), st.sampled_from(["own", "fb", "zva", "zva-safe"]), VALUES, st.randoms())
def test_a_symbolic_verdict_on_large_classes_is_the_plain_one(sample, scheme, value, random):
    table = sample.weights if scheme == "own" else sample.rates
    edge = random.choice(sorted(table))
    table[edge] = random.choice(["c", "1/c", "c + 1", "min(c, 2)"]), table[edge][1]
    failed = [state for state in oracle.FAILED if any(target == state for _, target in sample.rates)]
    model = rareproof.chain(
        oracle._written(sample.rates),
        initial=oracle.INITIAL,
        failed=failed,
        schemes={"own": {"weights": oracle._written(sample.weights)}},
        parameters={"c": value},
    )
    plain = rareproof.check(model, scheme)
    patch = every_class_is_large()
    try:
        symbolic = rareproof.check(model, scheme, symbolic="c")
    finally:
        patch.undo()
    assert "bre" in assert_agrees(symbolic, plain, value)


@pytest.mark.parametrize("method", METHODS)
def test_a_symbolic_verdict_on_a_network_is_the_plain_one(method, in_balls):
    random, claims = Random(method), 0
    for _ in range(6):
        links, terminals = networks.draw_mesh(random, most_links=9)
        palette = ["c*eps", "eps", "eps^2", "eps/c", "c*eps^2", "c/(1 + c)"]
        links = [(a, b, random.choice(palette)) for a, b, _ in links]
        models = {
            value: rareproof.network(links, terminals=terminals, parameters={"c": value})
            for value in (Fraction(1, 50), 1, 3, 10**7)
        }
        symbolic = rareproof.check(models[1], method, symbolic="c")
        for value, model in models.items():
            claims += len(assert_agrees(symbolic, rareproof.check(model, method), value))
    assert claims or method in ("rvr", "rvr-path")


def test_cuts_that_depend_on_the_symbol_prove_nothing():
    result = rareproof.check(fault("sym_rvr"), "rvr", symbolic="c")
    bre = result.properties["bre"]
    assert (bre.verdict, bre.condition) == ("undecided", None) and "cuts depends on c" in bre.reason
    assert result.summary.endswith("own c = 3, bounded relative error fails.")
    assert rareproof.check(fault("sym_rvr"), "rvr").variance.expression == 27 * eps**5
    assert rareproof.check(fault("sym_rvr", c="1/3"), "rvr").properties["bre"].holds


@pytest.mark.parametrize(
    ("scheme", "count", "rate"),
    [("zva-path", 2, "max(c, 1)*eps"), ("bfb", "max(c, 2)", "eps"), ("bfb", 2, "eps^max(c, 1)")],
)
def test_a_model_is_not_called_invalid_where_the_analysis_needs_a_number(scheme, count, rate):
    pumps = {"name": "pump", "count": count, "failure_rate": rate, "repair_rate": 1}
    model = rareproof.system([pumps], up="pump > 0", repair="per-type", parameters={"c": 3})
    with pytest.raises(rareproof.InputError, match="depends on c; give c a value"):
        rareproof.check(model, scheme, symbolic="c")


def test_a_long_count_of_cuts_keeps_its_symbol():
    assert rareproof.check(fault("sym_ladder"), "crude", symbolic="c").gamma.expression == 200 * C**3 * eps**3


def dense_class(size, rare):
    """Likely transitions between all of `size` states, whose six digits make exact sums long."""
    random, states = Random(1), [f"s{index}" for index in range(size)]
    rates = [(s, t, Fraction(random.randint(10**5, 10**6), 10**6)) for s in states for t in states if s != t]
    rates += [(s, target, rate) for s in states for target, rate in (("ok", 5), ("down", rare))]
    return [("ok", "s0", "eps"), *rates]


def test_a_symbol_in_a_dense_class_decides_whether_the_variance_is_finite(in_balls):
    rates = dense_class(5, 1)
    weights = [(s, t, f"({rate})/c" if (s, t) == ("s4", "s3") else rate) for s, t, rate in rates]
    model = rareproof.chain(
        rates, initial="ok", failed=["down"], schemes={"w": {"weights": weights}}, parameters={"c": 100_000}
    )
    result = rareproof.check(model, "w", symbolic="c")
    assert [case.variance for case in (result.cases[0], result.cases[-1])] == ["infinite"] * 2
    assert result.properties["bre"].verdict == "undecided" and "c = 100000, bounded" in result.summary
    assert_agrees(result, rareproof.check(model, "w"), 100_000)


def guided_model(size):
    """Under zva, the variance is that of a path through r, which is rare."""
    side = [("s0", "r", "eps"), ("r", "ok", 1), ("r", "down", "eps")]
    side += [("r", "q", "eps^(1/4)"), ("q", "ok", 1), ("q", "down", "eps")]
    return rareproof.chain([*dense_class(size, "eps"), *side], initial="ok", failed=["down"])


def test_the_value_function_of_zva_is_not_rounded():
    model = guided_model(48)
    assert not model._analyzer.functions._mean.is_exact  # The class is large enough for balls.
    found = rareproof.check(model, "zva")
    assert found.properties["vre"].holds and found.properties["bna"].fails
    # The variance at a tiny eps, from plain numbers, has that leading term.
    variance = rareproof.exact(model, "zva", eps=1e-40).variance
    assert variance == pytest.approx(found.variance.coefficient * 1e-40**found.variance.order, rel=1e-6)


def test_design_and_certificates_use_the_exact_value_function(in_balls):
    model = guided_model(4)
    assert rareproof.design(model, "vre").met
    certificate = rareproof.certify(model, "zva")
    assert certificate.certified["bna"] == "fails" and rareproof.verify(model, certificate).valid


def test_a_value_function_too_large_to_keep_exactly_leaves_vre_undecided(in_balls, monkeypatch):
    monkeypatch.setattr(leading_terms, "_MOST_EXACT_EFFORT", 0)
    model = guided_model(4)
    found = verdicts(rareproof.check(model, "zva"))
    assert (found["bre"], found["vre"], found["bna"]) == ("holds", "undecided", "undecided")
    assert "bna" not in rareproof.certify(model, "zva").certified
    assert verdicts(rareproof.check(model, "zva-safe"))["bna"] == "holds"


@settings(max_examples=40)
@given(oracle.chains_with_nearly_exact_weights(), st.sampled_from(["own", "zva", "zva-safe", "bfb"]))
def test_balls_change_no_verdict(sample, scheme):
    exact = verdicts(rareproof.check(sample.model(), scheme))
    patch = every_class_is_large()
    try:
        found = verdicts(rareproof.check(sample.model(), scheme))
    finally:
        patch.undo()
    assert all(found[name] in (exact[name], "undecided") for name in exact)
    assert scheme == "zva-safe" or found == exact


def test_threads_each_get_their_precision_and_leave_the_global_one():
    before = ctx.prec

    def accuracies(bits):
        found = []
        for _ in range(3000):
            with Precision(bits):
                found.append((arb(1) / 3).rel_accuracy_bits() - bits)
        return min(found)

    with ThreadPoolExecutor(4) as pool:
        assert min(pool.map(accuracies, [64, 900, 200, 3000])) >= -2
        models = [guided_model(3) for _ in range(8)]
        assert len(set(pool.map(lambda model: rareproof.exact(model, "bfb", eps=0.1).value, models))) == 1
    assert ctx.prec == before
