"""The route on arrays on models that are large, deep or stiff, and its bounds beyond the limit."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from asymptotics.algebra.values import Values, Wide
from asymptotics.analyzer import modular
from asymptotics.errors import LimitError
from asymptotics.explicit import horizon, likeliest, limits, measures
from asymptotics.explicit.limits import BeyondListingError
from asymptotics.explicit.listing import count_up_states, list_whole
from asymptotics.explicit.numbering import Numbering
from asymptotics.explicit.space import ExplicitSpace
from asymptotics.markov.numeric import AtEps
from asymptotics.measures import values
from asymptotics.statespace.graph import explore
from asymptotics.structure.shape import fewest_states, starts_at_best
from rareproof.model.schemes import study
from tests.random_rules import rule_models, systems
from tests.reference import compiled, load

EPS = Fraction(1, 1000)


def contains(bounds, value, slack=1e-10):
    return bounds.lower * (1 - slack) <= value <= bounds.upper * (1 + slack)


def queue(places, others=0, extra=()):
    """It fails when full. The other variables wander on their own, so they change nothing but the size."""
    variables = [{"name": "x", "initial": 0, "min": 0, "max": places}]
    moves = [("true", "eps", "x", "x + 1"), ("x > 0", "1", "x", "x - 1"), *extra]
    for name in (f"y{index}" for index in range(others)):
        variables.append({"name": name, "initial": 0, "min": 0, "max": 1})
        moves.append(("true", "1", name, f"1 - {name}"))
    rules = [
        {"name": f"r{index}", "when": when, "rate": rate, "set": {name: new}}
        for index, (when, rate, name, new) in enumerate(moves)
    ]
    return rareproof.rules(variables, rules, failed=f"x == {places}")._analyzer.compiled


def queue_mttf(places, eps):
    """From x to x + 1 takes (1 + the time from x − 1 to x) / eps on average."""
    return mpmath.fsum((places - k) / Wide(eps) ** (k + 1) for k in range(places))


def test_equal_states_get_equal_numbers_in_order_of_appearance():
    random, numbering, known = np.random.default_rng(1), Numbering(2), {}
    for size in (1, 50, 3000, 0, 20_000):
        words = random.integers(-40, 40, (2, size)) << 50
        numbers, fresh = numbering.number(words)
        before = len(known)
        for state, number in zip(map(tuple, words.T.tolist()), numbers.tolist(), strict=True):
            assert known.setdefault(state, number) == number
        assert fresh.tolist() == list(known.values())[before:]
    assert sorted(known.values()) == list(range(numbering.count))


def test_whole_numbers_beyond_64_bits_are_not_wrapped():
    model = queue(3, extra=[("x * 2^40 * 2^40 > 0", "1", "x", "0")])
    assert contains(ExplicitSpace(model).gamma(EPS), AtEps(explore(model), EPS).mean())


@pytest.mark.parametrize(("places", "eps"), [(2500, 0.5), (40, 2.0**-1000), (300, 1)])
def test_a_deep_chain_keeps_its_relative_accuracy(places, eps):
    found = ExplicitSpace(queue(places)).mttf(Fraction(eps))
    assert contains(found, queue_mttf(places, eps), 1e-14)
    assert found.agree(1e-8)


def test_a_wide_model_with_likely_cycles_is_solved_without_factorising(monkeypatch):
    monkeypatch.setattr("asymptotics.linear.verified._is_narrow", lambda matrix: False)
    found = ExplicitSpace(queue(4, others=10)).mttf(Fraction(1, 8))
    assert contains(found, queue_mttf(4, 1 / 8), 1e-14)
    assert found.agree(1e-8)


def test_a_solve_that_cannot_be_verified_says_so(monkeypatch):
    monkeypatch.setattr(limits, "SOLVE_WORK", 1e8)
    with pytest.raises(LimitError, match="did not converge"):
        ExplicitSpace(compiled_cycle()).gamma(Fraction(1, 10**30))


def compiled_cycle():
    """A cycle between two states that is left with a chance of about eps."""
    moves = [("x == 0", "1", "1"), ("x > 0", "1", "3 - x"), ("x == 1", "eps", "0"), ("x == 2", "eps", "3")]
    rules = [{"name": f"r{i}", "when": w, "rate": r, "set": {"x": x}} for i, (w, r, x) in enumerate(moves)]
    return rareproof.rules([{"name": "x", "initial": 0}], rules, failed="x == 3")._analyzer.compiled


def test_bounds_widen_with_the_rounding_of_a_likely_cycle():
    eps = Fraction(1, 10**11)
    found = ExplicitSpace(compiled_cycle()).gamma(eps)
    assert contains(found, float(1 / (2 + eps)), 1e-15)
    with pytest.raises(LimitError, match="rounding hides"):
        found.value("γ")


@pytest.mark.parametrize(("eps", "is_finite"), [(Fraction(1, 10), False), (EPS, True)])
def test_infinite_variance_is_reported(eps, is_finite):
    model = load("ladder_6")
    subject = study(model, "bfb")
    found = ExplicitSpace(model._analyzer.compiled).estimator(eps, subject.scheme).variance
    assert mpmath.isfinite(found.lower) == is_finite
    assert contains(found, subject.at(eps).variance())


def test_the_database_has_its_product_form_unavailability():
    space = ExplicitSpace(compiled("database"), through_failed=True)
    assert contains(space.unavailability(EPS), modular.unavailability(space.model, EPS).middle, 1e-15)
    assert space.listing().rows.size == 421_875


@settings(max_examples=settings().max_examples // 2)
@given(rule_models() | systems(), st.integers(1, 20), st.sampled_from([Fraction(1, 3), EPS]))
def test_any_part_of_a_model_bounds_its_measures(model, size, eps):
    model, time = model._analyzer.compiled, Fraction(50)
    *_, part = likeliest.parts(model, Values(eps), size)
    assert part.listing.rows.size <= size
    assert contains(measures.gamma(part), AtEps(explore(model), eps).mean())
    assert contains(measures.mttf(part), values.mttf(model, eps))
    assert contains(horizon.unreliability([part], None, Wide(50)), values.unreliability(model, eps, time))


@given(rule_models() | systems(), st.booleans())
def test_the_cheap_count_is_a_lower_bound(model, through_failed):
    model = model._analyzer.compiled
    assert fewest_states(model, through_failed) <= list_whole(model, through_failed).rows.size


def test_the_initial_state_is_not_taken_for_the_best_where_damage_can_help():
    components = [
        {"name": "a", "count": 2, "failure_rate": "eps * b", "repair_rate": "1"},
        {"name": "b", "count": 2, "failure_rate": "eps", "repair_rate": "1"},
    ]
    assert not starts_at_best(rareproof.system(components, up="a > 0", repair="per-type")._analyzer.compiled)
    components[0]["failure_rate"] = "eps"
    assert not starts_at_best(rareproof.system(components, up="a >= b", repair="per-type")._analyzer.compiled)
    assert starts_at_best(rareproof.system(components, up="a + b > 1", repair="priority")._analyzer.compiled)


@pytest.mark.parametrize("name", ["ladder_20", "tandem"])
def test_a_model_far_beyond_the_limit_is_known_for_one_without_listing(name):
    assert fewest_states(compiled(name)) > limits.STATES


@pytest.mark.parametrize(("most", "count"), [(40, 40), (39, mpmath.inf)])
def test_up_states_are_counted_as_far_as_asked(most, count):
    assert count_up_states(queue(5, others=3), most) == count


@pytest.mark.parametrize("limit", ["STATES", "TRANSITIONS", "BATCHES", "WORDS"])
def test_each_limit_stops_the_listing(limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(BeyondListingError, match="10 "):
        list_whole(compiled("ladder_6"))
