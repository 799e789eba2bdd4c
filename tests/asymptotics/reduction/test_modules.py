"""Independent modules, against the whole chain and against closed forms."""

import random
from fractions import Fraction
from math import expm1, fsum, prod

import pytest

import rareproof
from asymptotics.analyzer import modular
from asymptotics.errors import InputError
from tests.asymptotics.reduction.brute_force import MEASURES, assert_measures_are_kept, built

SERIES = ["a == 2 or b + c > 2 or d == 2", "not (a < 2 and (b < 2 or not c))", "a + d > 3 or b*c == 2"]
OTHERS = [
    "a + b + c + d > 3",
    "a and b or c and d == 2 or a == 2 and d",
    "max(a, b) - min(c, d) == 2",
    "a*b*c*(d - 1)*2 < 0",
    "d > 0 and a/d >= 1.5 + c",
    "(a + b)/2 + d^2 > 4",
    "(2 - a) + (2 - b) + (2 - d) == 0",
    "a + d and b > 1",
]


@pytest.fixture(autouse=True)
def however_small(monkeypatch):
    monkeypatch.setattr(modular, "_WORTH_LISTING", 0)


def modules(rng, failed, repaired=True, link=None):
    """The modules are a, (b, c) and d, unless a link joins the first and the last."""

    def rate():
        return f"{rng.uniform(0.2, 2):.3f}"

    rules = [(f"{name} < 2", rate(), {name: f"{name} + 1"}) for name in "abd"]
    rules += [("c == 0", f"{rate()}*(1 + b)", {"c": "1"})]
    if repaired:
        rules += [("a > 0", rate(), {"a": "0"}), ("b > 0 and not c", rate(), {"b": "b - 1"})]
        rules += [("c == 1", rate(), {"c": "0"}), ("d > 0", f"d*{rate()}", {"d": "d - 1"})]
    return built({"a": 2, "b": 2, "c": 1, "d": 2}, rules + [link] * bool(link), failed)


@pytest.mark.parametrize("failed", SERIES)
def test_modules_in_series_give_every_measure(failed):
    notes = assert_measures_are_kept(modules(random.Random(failed), failed))
    assert all("solved apart" in note for note in notes.values())


@pytest.mark.parametrize("failed", OTHERS)
@pytest.mark.parametrize("repaired", [True, False])
def test_any_condition_combines_modules(failed, repaired):
    measures = MEASURES[2 if repaired else 3 :]
    notes = assert_measures_are_kept(modules(random.Random(failed), failed, repaired), measures)
    if repaired:
        assert "solved apart" not in notes["unreliability"]
        assert "solved apart" in notes["unavailability"] or "a/d" in failed
    elif failed in OTHERS[:2] + OTHERS[-2:]:
        assert "solved apart" in notes["unreliability"]


@pytest.mark.parametrize(
    "link", [("a == 1", "0.5", {"d": "0"}), ("d == 1", "a", {"d": "2"}), ("true", "1", {"a": "d", "d": "0"})]
)
def test_modules_that_a_rule_links_stay_together(link):
    notes = assert_measures_are_kept(modules(random.Random(1), SERIES[0], link=link))
    assert all("Its 2 independent" in note for note in notes.values())


def test_what_cannot_affect_failure_is_left_out_of_all_but_gamma():
    notes = assert_measures_are_kept(
        modules(random.Random(2), "c and b", link=("b", "1", {"a": "2", "b": "0"}))
    )
    assert ["left out: a, d" in note for note in notes.values()] == [False, True, True, True]


def test_a_large_module_is_solved_on_arrays(monkeypatch):
    monkeypatch.setattr(modular, "_MOST_STATES", 3)
    notes = assert_measures_are_kept(modules(random.Random(3), OTHERS[1]), MEASURES[2:3])
    assert "solved apart" in notes["unavailability"]


def pumps(count, failed, repair="0.1"):
    variables = [{"name": f"p{i}", "initial": 0, "min": 0, "max": 1} for i in range(count)]
    rules = [
        {"name": f"r{i}{old}", "when": f"p{i} == {old}", "rate": rate, "set": {f"p{i}": 1 - old}}
        for i in range(count)
        for old, rate in enumerate([f"{i + 1}e-6", repair])
    ]
    return rareproof.rules(variables, rules, failed=failed.format(" + ".join(f"p{i}" for i in range(count))))


def at_least(least, chances):
    counts = [1.0]
    for chance in chances:
        counts = [a * (1 - chance) + b * chance for a, b in zip([*counts, 0], [0, *counts], strict=True)]
    return fsum(counts[least:])


def test_unlike_pumps_keep_the_digits_of_a_tiny_chance():
    rates = [(i + 1) * 1e-6 for i in range(40)]
    found = rareproof.exact(pumps(40, "{} >= 9"), measure="unavailability")
    assert found.value == pytest.approx(at_least(9, [r / (r + 0.1) for r in rates]), rel=1e-12, abs=0)
    assert "Its 40 independent modules were solved apart." in found.notes
    found = rareproof.exact(pumps(40, "{} >= 9", repair="0"), measure="unreliability", time=10)
    assert found.value == pytest.approx(at_least(9, [-expm1(-10 * r) for r in rates]), rel=1e-10, abs=0)


def test_unlike_types_in_series_multiply_their_chances_of_surviving():
    def system(types):
        components = [
            {"name": f"t{i}", "count": 3, "failure_rate": Fraction(i + 1, 10**4), "repair_rate": 1 + i / 8}
            for i in types
        ]
        return rareproof.system(components, up=" and ".join(f"t{i} > 0" for i in types), repair="per-type")

    def unreliability(types):
        return rareproof.exact(system(types), measure="unreliability", time=1e6).value

    truth = 1 - prod(1 - unreliability([i]) for i in range(17))
    assert unreliability(range(17)) == pytest.approx(truth, rel=1e-10)


def test_modules_that_are_never_up_again_have_no_unavailability():
    with pytest.raises(InputError, match="never up again"):
        rareproof.exact(pumps(11, "{} >= 9", repair="0"), measure="unavailability")
