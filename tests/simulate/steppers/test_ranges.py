"""What is proved of a rule's changes from its text, against trying every state."""

from itertools import product

from hypothesis import given
from hypothesis import strategies as st

import rareproof
from simulate.program.collisions import changes_of, stays_in_range
from simulate.program.space import Space

VARIABLES = [{"name": name, "initial": 0, "min": low, "max": 3} for name, low in (("a", 0), ("b", -1))]
small = st.integers(-3, 3)
comparisons = st.builds(
    "{}*a + {}*b {} {}".format, small, small, st.sampled_from(["<", "<=", "==", "!=", ">"]), small
)


def rule_in_space(when, new):
    rule = {"name": "r", "when": when, "rate": "eps", "set": {"a": new}}
    model = rareproof.rules(VARIABLES, [rule], failed="a == 3")._analyzer.compiled
    return model.rules[0], Space(model)


def is_proved(when, new):
    return stays_in_range(*rule_in_space(when, new))


@given(st.lists(comparisons, min_size=1, max_size=2), small)
def test_a_step_that_is_proved_to_stay_in_range_does(tests, step):
    when = " and ".join(tests)
    reached = [a + step for a, b in product(range(4), range(-1, 4)) if eval(when, {"a": a, "b": b})]
    assert all(0 <= a <= 3 for a in reached) or not is_proved(when, f"a + {step}")


def test_the_usual_guards_are_enough():
    assert is_proved("a < 3", "a + 1") and is_proved("a + b < 2", "a + 1")
    assert is_proved("a > 1 and b == 0", "a - 2") and not is_proved("a + b < 3", "a + 1")


@given(
    st.lists(comparisons, min_size=1, max_size=2), st.builds("{}*a + {}*b + {}".format, small, small, small)
)
def test_every_change_lies_within_its_bounds(tests, new):
    low, high = changes_of(*rule_in_space(when := " and ".join(tests), new)).get(0, (0, 0))
    for a, b in product(range(4), range(-1, 4)):
        if eval(when, {"a": a, "b": b}) and 0 <= (value := eval(new, {"a": a, "b": b})) <= 3:
            assert low <= value - a <= high


def test_a_guard_can_make_a_change_constant():
    assert changes_of(*rule_in_space("a == 1 and b > 0", "3")) == {0: (2, 2)}
