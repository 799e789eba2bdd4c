"""The walkers of splitting follow the model, inside the listed states and beyond them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, wide
from asymptotics.expressions.evaluation import Scope
from asymptotics.expressions.syntax import parse
from simulate.estimators.splitting import limits, listing
from simulate.estimators.splitting.machine import Assembler, evaluate
from simulate.estimators.splitting.shortfall import closeness
from tests.reference import ROOT

SCOPE = Scope({}, ["x", "y"])
LEAVES = st.sampled_from(["x", "y", "0", "1", "3", "0.1", "0.3", "(1/3)"])
SIGNS = ["+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
FORMS = [f"({{}} {sign} {{}})" for sign in SIGNS]
FORMS += ["min({}, {})", "max({}, {})", "(not {})", "(-{})", "({})^2", "({})^(-1)"]
TEXTS = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=7
)


def on_machine(tree, state):
    assembler = Assembler(SCOPE, Values(None))
    number = assembler.add(tree)
    with np.errstate(all="ignore"):
        return evaluate(assembler.program(), number, np.array(state), np.zeros((assembler.depth + 1, 2)))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(TEXTS, st.integers(-3, 4), st.integers(-3, 4))
def test_the_machine_agrees_with_the_exact_evaluator_and_fails_where_it_does(text, x, y):
    found = on_machine(parse(text).tree, (x, y))
    try:
        expected = SCOPE.evaluator(parse(text))((x, y))
    except rareproof.InputError:
        assert math.isnan(found)
    else:
        assert found == float(Fraction(expected))


@pytest.mark.parametrize("text", ["0.1 * x >= 0.3", "x / 10 + y / 5 == 0.5", "y == 0 or 1 / (y - 1 + x) > 0"])
def test_comparisons_of_decimals_are_exact(text):
    assert on_machine(parse(text).tree, (3, 1)) == 1


def test_the_machine_has_roots_and_exponentials():
    expression = parse("exp(-x / 2) * sqrt(y / 3) + y^(3/2)")
    expected = wide(Values(None)(Quantity.of(SCOPE.evaluator(expression)((3, 2)))))
    assert on_machine(expression.tree, (3, 2)) == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize(
    ("failed", "distance"),
    [("x >= 5", 4), ("x > 5", 5), ("x >= 5 and y <= 0", 6), ("x >= 5 or y == 4", 2), ("not (x + y < 9)", 6)],
)
def test_the_failed_condition_gives_a_distance(failed, distance):
    assert on_machine(closeness(parse(failed).tree), (1, 2)) == -distance


@pytest.fixture
def barely_listed(monkeypatch):
    monkeypatch.setattr(listing, "_ALWAYS_LISTED", 0)
    monkeypatch.setattr(limits, "LISTED_TRANSITIONS", 8)
    monkeypatch.setattr(limits, "LISTED_TRANSITIONS_IF_FAR", 8)


@pytest.mark.usefixtures("barely_listed")
@pytest.mark.parametrize("method", ["restart", "splitting"])
@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("three_types", {"eps": 0.05}),
        ("propagation", {"eps": 0.05, "measure": "unavailability"}),
        ("triads", {"eps": 0.1, "measure": "unreliability", "time": 1}),
    ],
)
def test_states_that_are_not_listed_run_from_the_rules(name, asked, method):
    model = rareproof.load(ROOT / "examples" / "models" / f"{name}.toml")
    result = rareproof.estimate(model, method, rel_error=0.05, rng=1, **asked)
    assert result.importance.endswith("in the failed condition")
    assert result.estimate == pytest.approx(rareproof.exact(model, **asked).value, rel=0.1)


@pytest.mark.usefixtures("barely_listed")
@pytest.mark.parametrize(
    ("rate", "new", "message"),
    [
        ("1", "n + 1", "n would be 7, above its max of 6"),
        ("5.5 - n", "n + 1", "is negative"),
        ("1 / (6 - n)", "n + 1", "divides by zero"),
        ("1", "n + 1 - (n == 5) / 2", "must be a whole number"),
    ],
)
def test_a_fault_beyond_the_listing_gets_the_models_own_message(rate, new, message):
    model = rareproof.rules(
        [{"name": "n", "initial": 0, "min": 0, "max": 6}],
        [
            {"name": "up", "rate": rate, "set": {"n": new}},
            {"name": "down", "when": "n > 0", "rate": 1, "set": {"n": "n - 1"}},
        ],
        failed="n >= 9",
    )
    with pytest.raises(rareproof.InputError, match=message):
        rareproof.estimate(model, "restart", samples=10_000, rng=1)
