"""`min` and `max` are taken at the user's eps, also where they make a rate 0 for small eps or at that one."""

import pickle
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rareproof
from tests.reference import ROOT

EPS = st.sampled_from([Fraction(1, n) for n in (2, 5, 10, 30, 100, 1000)])
LEAVES = [("eps", lambda e: e), ("eps^2", lambda e: e**2), ("3*eps", lambda e: 3 * e)]
LEAVES += [(str(n), lambda e, n=n: n) for n in map(Fraction, ("0", "1/100", "1/10", "1/25", "1"))]
#: Each keeps values that are never negative so.
OPERATIONS = [
    ("min({0}, {1})", min),
    ("max({0}, {1})", max),
    ("({0} + {1})", lambda a, b: a + b),
    ("({0} * {1})", lambda a, b: a * b),
    ("({0} - min({0}, {1}))", lambda a, b: a - min(a, b)),
    ("max(0, {0} - {1})", lambda a, b: max(0, a - b)),
    ("({0} / (1 + {1}))", lambda a, b: a / (1 + b)),
    ("(max({0}, {1}) - {1})^2", lambda a, b: (max(a, b) - b) ** 2),
]


def applied(operation, first, second):
    (form, function), (a, of_a), (b, of_b) = operation, first, second
    return form.format(a, b), lambda e: Fraction(function(of_a(e), of_b(e)))


def combined(first, second):
    return st.builds(applied, st.sampled_from(OPERATIONS), first, second)


LEAF = st.sampled_from(LEAVES)
#: Text, with its value in plain rationals.
RATES = combined(st.recursive(LEAF, lambda own: combined(own, own), max_leaves=4), LEAF)


def worn_chain(fatal, healing="0", **keys):
    rates = [("ok", "worn", 1), ("worn", "ok", f"1 + {healing}"), ("worn", "down", fatal), ("down", "ok", 2)]
    return rareproof.chain([*rates, ("unreached", "ok", "eps")], initial="ok", failed=["down"], **keys)


def worn_rules(fatal, healing="0", **keys):
    moves = [(0, 1, "1"), (1, 0, f"1 + {healing}"), (1, 2, f"x*({fatal})"), (2, 0, "2")]
    rules = [{"name": f"{a}{b}", "when": f"x == {a}", "rate": rate, "set": {"x": b}} for a, b, rate in moves]
    rules.append({"name": "unreached", "when": "x == 3", "rate": "eps", "set": {"x": 0}})
    return rareproof.rules([{"name": "x", "initial": 0, "min": 0, "max": 3}], rules, failed="x == 2", **keys)


@pytest.mark.parametrize(("name", "gamma"), [("min_zero", 91 / 1091), ("min_nested", 1 / 101)])
def test_a_sum_that_is_0_only_for_small_eps_counts(name, gamma):
    model = rareproof.load(ROOT / "tests" / "faults" / f"{name}.toml")
    assert rareproof.exact(model).value == pytest.approx(gamma, rel=1e-12)


@settings(max_examples=100)
@given(RATES, RATES, EPS, st.sampled_from([worn_chain, worn_rules]))
def test_exact_agrees_with_plain_rationals(fatal, healing, eps, build):
    model, f, h = build(fatal[0], healing[0]), fatal[1](eps), 1 + healing[1](eps)
    gamma = f / (f + h)
    assert rareproof.exact(model, eps=eps).value == pytest.approx(gamma, rel=1e-10, abs=0)
    checked = rareproof.check(model, "crude", eps=eps)
    assert checked.at.variance == pytest.approx(gamma * (1 - gamma), rel=1e-10, abs=0)
    assert ("cannot fail" in checked.summary) == (f == 0 and checked.gamma == "zero")
    assume(f)
    up = 1 + 1 / (f + h)
    for measure, truth in (("mttf", up / gamma), ("unavailability", gamma / (2 * up + gamma))):
        assert rareproof.exact(model, eps=eps, measure=measure).value == pytest.approx(truth, rel=1e-10)


@settings(max_examples=60)
@given(RATES, RATES, RATES, EPS)
def test_a_network_agrees_with_plain_rationals(first, second, third, eps):
    a, b, c = (min(1, rate[1](eps)) for rate in (first, second, third))
    ends = [("s", "m", first), ("m", "t", second), ("s", "t", third)]
    links = [(x, y, f"min(1, {rate[0]})") for x, y, rate in ends]
    model = rareproof.network([*links, ("t", "stray", "eps")], terminals=["s", "t"])
    gamma = c * (a + b - a * b)
    assert rareproof.exact(model, eps=eps).value == pytest.approx(gamma, rel=1e-10, abs=0)
    assert rareproof.check(model, "rvr", eps=eps).at.value == pytest.approx(gamma, rel=1e-10, abs=0)


@pytest.mark.parametrize("build", [worn_chain, worn_rules])
@pytest.mark.parametrize("method", [None, "crude", "bfb", "zva-safe", "ce", "restart"])
def test_a_rate_that_is_0_for_small_eps_is_simulated(build, method):
    model = build("max(0, eps - 0.01)", eps=0.11)
    result = rareproof.estimate(model, method, samples=20_000, rng=1, threads=1)
    assert result.estimate == pytest.approx(1 / 11, abs=4 * (10 / 121 / 20_000) ** 0.5)


def test_the_verdicts_are_those_of_the_limit_and_the_first_line_is_not():
    model = worn_chain("eps - min(eps, 0.01)", eps=0.11)
    result = rareproof.check(model, "bfb")
    assert result.gamma == "zero" and result.summary.startswith("the model can fail at ε = 0.11")
    assert rareproof.check(model, "bfb", eps=0.01).summary.startswith("the model cannot fail")
    copy = pickle.loads(pickle.dumps(model))
    assert len(copy._analyzer.at(model.eps).compiled.transitions("worn")) == 2


def test_a_weight_that_is_0_for_small_eps_does_not_bias_the_estimate():
    weights = [("worn", "down", "1"), ("worn", "ok", "max(0, 10*eps - 0.1)")]
    model = worn_chain("eps", eps=0.11, schemes={"own": {"weights": weights}})
    gamma = 0.11 / 1.11
    assert rareproof.exact(model, "own").variance == pytest.approx(gamma**2, rel=1e-10)
    assert rareproof.estimate(model, "own", samples=10_000, rng=1).estimate == pytest.approx(gamma, rel=0.04)


@pytest.mark.parametrize("build", [worn_chain, worn_rules])
def test_a_scheme_learned_at_eps_may_weigh_a_transition_that_the_limit_lacks(build, tmp_path):
    rareproof.learn(build("max(0, eps - 0.01)", eps=0.11), "ce", tmp_path / "taught.toml", rng=1)
    found = rareproof.exact(rareproof.load(tmp_path / "taught.toml"), "learned")
    assert found.value == pytest.approx(1 / 11) and found.relative_error < 0.5


def overflowing():
    """For small eps γ ~ eps², and at its own eps most failures go by way of b."""
    rates = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "eps^2"), ("a", "b", "max(0, eps - 0.01)")]
    return rareproof.chain(
        [*rates, ("b", "down", 1), ("b", "ok", 1)], initial="ok", failed=["down"], eps=0.05
    )


def test_compare_has_the_verdicts_of_check_and_the_figures_of_exact():
    model = overflowing()
    for each in rareproof.compare(model).schemes:
        if each.scheme in ("crude", "bfb", "zva"):
            checked = rareproof.check(model, each.scheme)
            assert each.verdicts == {name: own.verdict for name, own in checked.properties.items()}
            assert each.relative_error == pytest.approx(checked.at.relative_error)


def test_design_keeps_no_table_that_misses_a_transition_at_eps():
    designed = rareproof.design(overflowing(), "bna")
    assert designed.met and designed.check.summary.startswith("it can be trusted")


def test_what_is_exact_only_for_small_eps_is_not_called_exact():
    links = [("s", "a", "eps"), ("a", "t", "2*eps"), ("s", "b", "3*eps"), ("b", "t", "eps")]
    bridge = rareproof.network([*links, ("a", "b", "max(0, eps - 0.01)")], terminals=["s", "t"], eps=0.05)
    assert rareproof.check(bridge, "rvr-split").summary.startswith("it is exact for small ε, but")
    assert rareproof.check(bridge, "rvr-split", eps=0.01).summary.startswith("it is exact.")
