"""Exact measures and their leading terms, against closed forms and dense solves in high precision."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from asymptotics.algebra.terms import Term
from asymptotics.errors import InputError, LimitError
from asymptotics.measures import values
from asymptotics.measures.cycles import unavailability_parts
from asymptotics.measures.listing import steady_graph
from asymptotics.measures.product_form import exact_unavailability
from asymptotics.measures.terms import _term, leading_terms
from asymptotics.measures.transient import Rates, choice, failed_by
from asymptotics.measures.transient.squaring import squared_in_balls, squared_in_doubles
from asymptotics.measures.transient.stepping import _mixture, stepped
from asymptotics.statespace.graph import explore
from tests.reference import compiled

EPS = Fraction(1, 100)


def close(found, expected, tolerance=1e-9):
    return abs(found - expected) <= tolerance * expected


def rates_of(size, edges):
    def entry(source, target, rate):
        mantissa, exponent = mpmath.frexp(mpmath.mpf(rate))
        return source, target, float(mantissa), exponent

    return Rates.of(size, [entry(*edge) for edge in edges])


def generator(size, edges):
    matrix = mpmath.zeros(size)
    for source, target, rate in edges:
        matrix[source, target] += rate
        matrix[source, source] -= rate
    return matrix


@st.composite
def chains(draw):
    """A ring, so that every state recurs, with more edges. The last state is failed."""
    size = draw(st.integers(2, 5))
    pairs = [(s, (s + 1) % size) for s in range(size)]
    pairs += draw(st.lists(st.permutations(range(size)).map(lambda p: tuple(p[:2])), max_size=6))
    return size, [(*pair, draw(st.integers(1, 5)), draw(st.integers(0, 3))) for pair in pairs]


def built(size, edges):
    transitions = [(s, t, f"{c} * eps^{order}") for s, t, c, order in edges]
    return rareproof.chain(transitions, initial=0, failed=[size - 1])._analyzer.compiled


def dense_ratios(size, edges, eps):
    """The mean time to failure and the unavailability."""
    q = generator(size, [(s, t, c * eps**order) for s, t, c, order in edges])
    mttf = mpmath.lu_solve(-q[: size - 1, : size - 1], mpmath.ones(size - 1, 1))[0]
    q[:, 0] = mpmath.ones(size, 1)
    return mttf, mpmath.lu_solve(q.T, mpmath.eye(size)[:, 0])[size - 1]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(chains(), st.sampled_from([Fraction(1, 10**6), Fraction(3), Fraction(10**9)]))
def test_measures_of_random_chains_match_dense_solves(chain, time):
    size, edges = chain
    model = built(size, edges)
    found = values.mttf(model, EPS), values.unavailability(model, EPS), values.unreliability(model, EPS, time)
    with mpmath.workdps(120):
        eps = mpmath.mpf(1) / 100
        q = generator(size, [(s, t, c * eps**order) for s, t, c, order in edges if s != size - 1])
        expected = (
            *dense_ratios(size, edges, eps),
            mpmath.expm(q * time.numerator / time.denominator)[0, size - 1],
        )
    assert all(map(close, found, expected))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(chains())
def test_leading_terms_of_random_chains_match_the_values_at_a_tiny_eps(chain):
    model = built(*chain)
    terms = leading_terms(model, explore(model))
    with mpmath.workdps(600):
        eps = mpmath.mpf(10) ** -20
        for term, value in zip(terms.values(), dense_ratios(*chain, eps), strict=True):
            assert close(float(term.coefficient) * eps**term.order, value)


METHODS = {
    "balls": squared_in_balls,
    "doubles": squared_in_doubles,
    "steps": lambda rates, time: stepped(rates, time, 1e9),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time", ["1e-9", "1", "30", "1e4"])
def test_a_long_path_without_repair_is_an_erlang_distribution(method, time):
    time, stages = mpmath.mpf(time), 30
    found = METHODS[method](rates_of(stages, [(s, s + 1, 1) for s in range(stages)]), time)
    assert close(found, mpmath.gammainc(stages, 0, time, regularized=True))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "time"), [("1e-3", "1e6"), ("1e-100", "1e6"), ("1e-100", "1e40"), ("1e-5", "1e15")]
)
def test_stiff_chains_keep_their_relative_accuracy(method, rate, time):
    rate, time = mpmath.mpf(rate), mpmath.mpf(time)
    edges = [(0, 1, rate), (1, 0, 1), (1, 2, rate), (2, 1, 2), (2, 3, rate), (1, 4, rate**2)]
    with mpmath.workdps(400):
        expected = mpmath.expm(generator(5, edges) * time)[0, 3]
    assert close(METHODS[method](rates_of(3, edges), time), expected)


def test_a_large_chain_that_never_settles_is_squared_or_refused(monkeypatch):
    """Two slow stages in turn, beside a fast ring that has nothing to do with them."""
    ring, slow = 30, mpmath.mpf("1e-30")
    edges = [(s, s // ring * ring + (s + 1) % ring, 1) for s in range(2 * ring)]
    edges += [(s, min(s + ring, 2 * ring), slow) for s in range(2 * ring)]
    rates, time = rates_of(2 * ring, edges), mpmath.mpf("1e20")
    assert close(failed_by(rates, time), mpmath.gammainc(2, 0, slow * time, regularized=True))
    for name, value in (("_MOST_IN_DOUBLES", 0), ("_MOST_IN_BALLS", 0), ("_STEPPING_WORK", 1e7)):
        monkeypatch.setattr(choice, name, value)
    with pytest.raises(LimitError, match="beyond the limits"):
        failed_by(rates, time)


@pytest.mark.parametrize("eps", ["1e-100", "1e-200"])
def test_a_large_chain_is_right_below_the_range_of_floats(eps):
    """Its types are independent and rarely down, so their hazards 6·(rate·eps)³ add up."""
    found = values.unreliability(compiled("ladder_6"), Fraction(eps), Fraction(10**30))
    assert close(found, 6 * (1 + 27 + 125) * mpmath.mpf(eps) ** 3 * 1e30)


def system(up, repair, failure_rate="2*eps"):
    components = [
        {"name": "a", "count": 3, "failure_rate": "eps", "repair_rate": "1"},
        {"name": "b", "count": 2, "failure_rate": failure_rate, "repair_rate": "3"},
        {"name": "c", "count": 2, "failure_rate": "eps^2", "repair_rate": "1/2"},
    ]
    return rareproof.system(components, up=up, repair=repair)._analyzer.compiled


@pytest.mark.parametrize("repair", ["independent", "per-type", "priority"])
@pytest.mark.parametrize(
    "up",
    [
        "a + b + 2*c >= 6",
        "a >= 2 and b or c == 2 and a",
        "min(a, b + 1, 2*c) > 1",
        "a * b - 1 > 0 and not c < 1",
    ],
)
def test_shortcuts_for_systems_agree_with_listing_every_state(up, repair):
    model = system(up, repair)
    graph = steady_graph(model)
    down, length = unavailability_parts(graph, _term)
    assert leading_terms(model, explore(model))["unavailability"] == down / length
    down, length = unavailability_parts(graph, values.AtEps(graph, EPS).solve)
    assert close(values.unavailability(model, EPS), down / length)


def test_types_that_load_each_other_have_no_product_form():
    assert exact_unavailability(system("a + b >= 3", "per-type", failure_rate="(4 - a) * eps"), 10**6) is None


def test_database_has_both_leading_terms():
    """Three pairs lose both units at rate 2·(1/2)², and six sets of four disks lose two at rate 12·(1/6)²."""
    model, rate = compiled("database"), Fraction(3, 2) + 2
    terms = leading_terms(model, explore(model))
    assert [(term.order, float(term.coefficient)) for term in terms.values()] == [
        (-2, float(1 / rate)),
        (2, float(rate)),
    ]


def test_a_missing_term_comes_with_its_reason():
    model = compiled("fast_cycle")
    terms = leading_terms(model, explore(model))
    assert terms["mttf"] == Term(-2, 3)
    assert "no steady state" in terms["unavailability"]


def test_the_steady_state_need_not_include_the_initial_state():
    transitions = [("new", "up", 5), ("up", "down", "eps"), ("down", "up", 1)]
    model = rareproof.chain(transitions, initial="new", failed=["down"])._analyzer.compiled
    assert close(values.unavailability(model, EPS), 1 / 101)


def test_two_places_to_settle_are_no_steady_state():
    transitions = [("new", "up", 1), ("new", "idle", 1), ("up", "down", "eps"), ("down", "up", 1)]
    with pytest.raises(InputError, match="no single steady state"):
        values.unavailability(
            rareproof.chain(transitions, initial="new", failed=["down"])._analyzer.compiled, EPS
        )


@pytest.mark.parametrize("events", [1e-320, 0.3, 7.5, 1.8e6, 4.9e6])
def test_the_poisson_mixture_keeps_its_digits_over_millions_of_events(events):
    """If each step fails with chance p, then a Poisson number of them fails with 1 − exp(−p·events)."""
    steps, p = np.arange(int(events + 12 * events**0.5 + 40)), 2e-8
    with np.errstate(all="ignore"):
        found = _mixture(-np.expm1(steps * np.log1p(-p)), mpmath.mpf(events))
    assert found / -mpmath.expm1(-mpmath.mpf(events) * p) == pytest.approx(1, abs=1e-12)
