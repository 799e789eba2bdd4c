"""On random small models, the route on arrays must give what listing with exact quantities gives."""

from fractions import Fraction
from functools import cache
from unittest.mock import patch

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymptotics.errors import InapplicableError, InputError, LimitError
from asymptotics.explicit.graph import FAILED
from asymptotics.explicit.listing import list_whole
from asymptotics.explicit.space import ExplicitSpace, has_explicit_form
from asymptotics.markov.numeric import AtEps
from asymptotics.markov.witnesses import dropped_path
from asymptotics.measures import values
from asymptotics.schemes.recipes import RECIPES, Recipe
from asymptotics.statespace.graph import explore
from rareproof.model.schemes import study
from tests.random_rules import rule_models, systems
from tests.simulate.models import UNNAMED_RECIPES

EPS = st.sampled_from([Fraction(1, 10), Fraction(1, 1000), Fraction(1, 10**30), Fraction(1, 10**400)])


def outcome(find):
    try:
        return find()
    except InputError as error:
        return "never ends" if "never ends" in str(error) else str(error)


def assert_same(on_arrays, listed, accuracy=1e-9):
    """The same error, or close bounds round the listed value, which has an error of its own."""
    expected, found = outcome(listed), outcome(on_arrays)
    if isinstance(expected, str) or isinstance(found, str):
        assert found == expected
    else:
        assert found.lower * (1 - 1e-10) <= expected <= found.upper * (1 + 1e-10)
        assert accuracy is None or found.agree(accuracy)


def has_no_likely_cycle(model, eps):
    """Doubles cannot tell from 1 a cycle that is left with a chance of eps."""
    return eps > 1e-4 or model.kind == "system"


@given(rule_models() | systems())
def test_the_transitions_are_the_models_own_in_the_same_order(model):
    model = model._analyzer.compiled
    listing, graph = list_whole(model), explore(model)
    states = [listing.states.state(index) for index in range(listing.rows.size)]
    assert states == [graph.states[number] for number in graph.rows]
    found = zip(listing.targets, listing.kinds, listing.is_failure, strict=True)
    expected = [transition for state in states for transition in model.transitions(state)]
    for (target, kind, is_failure), transition in zip(found, expected, strict=True):
        assert model.is_failed(transition.target) if target == FAILED else states[target] == transition.target
        assert is_failure == transition.is_failure
        assert [rule for rule, _ in listing.kind_table[kind].moves] == [
            move.rule for move in transition.moves
        ]
        assert listing.kind_table[kind].rate.term.compare(transition.rate.term) == 0


def compare_scheme(model, name, eps):
    space, compiled = ExplicitSpace(model._analyzer.compiled), model._analyzer.compiled
    try:
        scheme = study(model, name).scheme
    except InapplicableError:
        return
    assert has_explicit_form(scheme)

    @cache
    def listed():
        return AtEps(explore(compiled).under(scheme), eps)

    try:
        # With a vanishing error the variance is a small difference, so its bounds are wide.
        accuracy = None if name.startswith("zva") and not scheme.floor else 1e-6 if eps > 1e-4 else None
        assert_same(lambda: space.estimator(eps, scheme).variance, lambda: listed().variance(), accuracy)
        if not isinstance(outcome(listed), str):
            estimator, graph = space.estimator(eps, scheme), listed().graph
            assert estimator.is_biased == (dropped_path(explore(compiled), graph) is not None)
            assert estimator.cost.lower == mpmath.inf or estimator.cost.agree(1e-2)
            assert_same(lambda: estimator.cost, listed().cost, None)
    except LimitError as error:
        assert "order 0" in str(error) or ("ifb" in name and eps < 1e-4)


@pytest.mark.parametrize("name", [name for name in RECIPES if not name.startswith("zero-variance")])
@settings(max_examples=settings().max_examples // 10)
@given(systems(), EPS)
def test_every_built_in_scheme_agrees_on_systems(name, model, eps):
    if name in ("zva", "zva-path", "zva-types"):  # ArrayGraph is slow to resolve a tiny variance.
        eps = max(eps, Fraction(1, 1000))
    compare_scheme(model, name, eps)


@pytest.mark.parametrize(
    "recipe", [*UNNAMED_RECIPES.values(), Recipe("bias", "damaged", value="least order")]
)
@settings(max_examples=settings().max_examples // 10)
@given(model=systems())
def test_a_new_scheme_is_one_row(recipe, model):
    with patch.dict(RECIPES, new=recipe):
        compare_scheme(model, "new", Fraction(1, 20))


@settings(max_examples=settings().max_examples // 2)
@given(
    rule_models(),
    st.sampled_from(["own", "own", "crude", "fb", "bfb", "bifb", "dsfb", "bidsfb", "zva-safe", "zva-path"]),
    st.sampled_from([Fraction(1, 10), Fraction(1, 1000)]),
)
def test_schemes_agree_on_rules(model, name, eps):
    compare_scheme(model, name, eps)


@settings(max_examples=settings().max_examples // 2)
@given(rule_models() | systems(), EPS)
def test_gamma_and_the_measures_agree(model, eps):
    if not has_no_likely_cycle(model, eps):
        eps = Fraction(1, 20)
    model, time = model._analyzer.compiled, Fraction(7)
    space = ExplicitSpace(model)
    assert_same(lambda: space.gamma(eps), lambda: AtEps(explore(model), eps).mean(), 1e-6)
    assert_same(lambda: space.mttf(eps), lambda: values.mttf(model, eps), 1e-6)
    assert_same(lambda: space.unreliability(eps, time), lambda: values.unreliability(model, eps, time), 1e-8)
    steady = ExplicitSpace(model, through_failed=True)
    assert_same(lambda: steady.unavailability(eps), lambda: values.unavailability(model, eps), 1e-6)


@given(rule_models(faulty=True))
def test_a_faulty_model_raises_the_same_error(model):
    compiled, eps = model._analyzer.compiled, Fraction(1, 10)
    space, steady = ExplicitSpace(compiled), ExplicitSpace(compiled, through_failed=True)
    assert_same(lambda: space.gamma(eps), lambda: AtEps(explore(compiled), eps).mean())
    if not isinstance(outcome(lambda: space.chain(eps)), str):
        assert_same(lambda: space.mttf(eps), lambda: values.mttf(compiled, eps))
    if not isinstance(outcome(lambda: steady.chain(eps)), str):
        assert_same(lambda: steady.unavailability(eps), lambda: values.unavailability(compiled, eps))
    if not isinstance(outcome(lambda: space.gamma(eps)), str):
        scheme = model._analyzer.schemes["own"]
        found = outcome(lambda: space.estimator(eps, scheme).cost)
        assert isinstance(found, str) == isinstance(outcome(lambda: explore(compiled).under(scheme)), str)
