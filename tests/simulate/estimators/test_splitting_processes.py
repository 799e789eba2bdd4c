"""Splitting follows the model, inside the listed states and beyond them."""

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
from simulate import limits as run_limits
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.failure_distance import closeness
from simulate.estimators.splitting.observers import ImportanceFormulas, fill_importances
from simulate.program.floats import FloatAssembler, operations_address
from simulate.program.interpreter import INSTRUCTION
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
    code = np.array(list(FloatAssembler(SCOPE, (0, 0), Values(None)).number(tree).instructions), INSTRUCTION)
    registers, stack, found = np.zeros(2, np.int64), np.zeros(len(code), np.int64), np.zeros(1)
    formulas = ImportanceFormulas(code, 0, stack[:0], stack, registers, operations_address())
    fill_importances(formulas, np.array([state]), found)
    return found[0]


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
    monkeypatch.setattr(limits, "ALWAYS_LISTED", 0)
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


def queue(up, down, when="n > 0", step=1, top=9, **keys):
    """Its one variable has no upper bound."""
    rules = [
        {"name": "up", "when": f"n < {top * step}", "rate": up, "set": {"n": f"n + {step}"}},
        {"name": "down", "when": when, "rate": down, "set": {"n": f"n - {step}"}},
    ]
    return rareproof.rules(
        [{"name": "n", "initial": 0, "min": 0}], rules, failed=f"n >= {top * step}", **keys
    )


@pytest.mark.usefixtures("barely_listed")
@pytest.mark.parametrize("measure", ["gamma", "unavailability"])
@pytest.mark.parametrize(
    "model",
    [
        queue("eps + 1 / (1 + n)", "sqrt(n) / 2", eps="0.1"),
        queue("1", "2", when="n > 0 and 3 * (3 / (7 + n)) >= 0.9 or n^3 > 27"),
        queue("1", "2", step=10**12),
    ],
    ids=["rates", "guard", "reach"],
)
def test_rules_that_have_no_integer_code_run_in_floats(model, measure):
    """In plain floats 3 * (3 / 10) is below 0.9, and the second queue could not leave n = 3 downwards."""
    result = rareproof.estimate(model, "restart", measure=measure, rel_error=0.02, rng=1)
    assert result.estimate == pytest.approx(rareproof.exact(model, measure=measure).value, rel=0.04)


@pytest.mark.usefixtures("barely_listed")
@pytest.mark.parametrize("method", ["restart", "splitting"])
def test_neither_threads_nor_emptying_the_engines_cache_change_a_bit(method, monkeypatch):
    model = rareproof.load(ROOT / "examples" / "models" / "three_types.toml")
    asked = {"eps": 0.05, "samples": 20_000, "rng": 1}
    usual = rareproof.estimate(model, method, threads=1, **asked)
    monkeypatch.setattr(run_limits, "CACHED_STATES", 64)
    assert rareproof.estimate(model, method, threads=3, **asked).estimate == usual.estimate


@pytest.mark.usefixtures("barely_listed")
def test_a_state_with_no_way_out_waits_for_the_horizon_and_is_a_fault_without_one():
    model = rareproof.rules(
        [{"name": "n", "initial": 0}, {"name": "off", "initial": 0}],
        [
            {"name": "up", "when": "not off", "rate": 1, "set": {"n": "n + 1"}},
            {"name": "down", "when": "n > 0 and not off", "rate": 2, "set": {"n": "n - 1"}},
            {"name": "stop", "when": "n == 7 and not off", "rate": 3, "set": {"off": 1}},
        ],
        failed="n >= 9",
    )
    asked = {"measure": "unreliability", "time": 8}
    result = rareproof.estimate(model, "restart", rel_error=0.03, rng=1, **asked)
    assert result.estimate == pytest.approx(rareproof.exact(model, **asked).value, rel=0.06)
    with pytest.raises(rareproof.InputError, match=r'"n=7,off=1".*never ends'):
        rareproof.estimate(model, "restart", rng=1)
