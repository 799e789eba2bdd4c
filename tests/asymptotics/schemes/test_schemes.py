from fractions import Fraction as F

import pytest

import rareproof
from asymptotics.algebra.values import RationalValues
from asymptotics.schemes.recipes import RECIPES
from asymptotics.schemes.scheme import original_row, sampled_row
from rareproof.model.schemes import study
from tests.reference import load

EPS = F(1, 10)


def system(up="a >= 1 and b >= 1 and c >= 1", repair="independent", **keys):
    types = [("a", 3, "eps"), ("b", 2, "2*eps"), ("c", 2, "eps^2")]
    components = [{"name": n, "count": k, "failure_rate": rate, "repair_rate": 1} for n, k, rate in types]
    return rareproof.system(components, up=up, repair=repair, **keys)


def row(model, scheme, label):
    compiled = model._analyzer.compiled
    state = compiled.state(label)
    found = sampled_row(compiled, study(model, scheme).scheme, state, original_row(compiled, state))
    return [F(str(RationalValues(EPS)(p))) for p in found.sampled]


def shares(total, *sizes):
    return [F(total) * size / sum(sizes) for size in sizes]


# In a=2 the row is: a fails (0.2), a repaired (1), b fails (0.4), c fails (0.02).
A, B, C = F(2, 10), F(4, 10), F(2, 100)


@pytest.mark.parametrize(
    ("scheme", "failures", "repair"),
    [
        ("fb", shares("4/5", A, B, C), "1/5"),
        ("bfb", shares("4/5", 1, 1, 1), "1/5"),
        ("sfb", [F(16, 25), *shares("4/25", B, C)], "1/5"),
        ("bsfb", [F(16, 25), *shares("4/25", 1, 1)], "1/5"),
        ("sfbs", shares("4/5", A, B, C), "1/5"),  # All three types have one unit to spare.
        ("dsfb", shares("4/5", A, B, C), "1/5"),
        ("ifb", shares(1 / (1 + A + B + C), A, B, C), (A + B + C) / (1 + A + B + C)),
        ("bifb", shares(1 / (1 + A + B + C), 1, 1, 1), (A + B + C) / (1 + A + B + C)),
    ],
)
def test_rows_follow_the_definitions(scheme, failures, repair):
    assert row(system(), scheme, "a=2") == [failures[0], F(repair), *failures[1:]]


def test_the_rules_apply_in_the_initial_state_too():
    rates = F(3, 10), B, C
    assert row(system(), "fb", "initial") == shares(1, *rates)
    assert row(system(), "bfb", "initial") == shares(1, 1, 1, 1)
    assert row(system(), "sfb", "initial") == shares(1, *rates)  # An empty group passes its share on.
    assert row(system(), "sfbs", "initial") == [F(1, 5), *shares("4/5", B, C)]
    assert row(system(), "bdsfb", "initial") == [F(1, 5), F(2, 5), F(2, 5)]
    assert row(system(), "idsfb", "initial") == shares(1, rates[0] / 3, B / 2, C / 2)
    assert row(system(), "bidsfb", "initial") == shares(1, F(1, 3), F(1, 2), F(1, 2))


def test_modules_are_read_from_the_up_condition_or_given():
    read = system("(a >= 3 and b >= 1) or c >= 1")
    given = system("(a >= 3) * (b >= 1) + (c >= 1) >= 1", modules=["a >= 3 and b >= 1", "c >= 1"])
    expected = [*shares("4/25", A, B), F(16, 25)]
    for model in (read, given):
        assert row(model, "sfbp", "a=2") == [expected[0], F(1, 5), *expected[1:]]
    with pytest.raises(rareproof.InputError, match="needs modules in parallel"):
        rareproof.check(system(), "sfbp")
    with pytest.raises(rareproof.InputError, match="needs minimum counts"):
        rareproof.check(read, "sfbs")
    with pytest.raises(rareproof.InputError, match="not through one type alone"):
        rareproof.check(read, "zva-types")


def test_a_file_can_tune_a_built_in_scheme():
    model = system(schemes={"mine": {"base": "bsfb", "bias": 0.5, "focus": "1/2"}})
    assert row(model, "mine", "a=2") == [F(1, 4), F(1, 2), F(1, 8), F(1, 8)]
    with pytest.raises(rareproof.InputError, match='no "focus"'):
        system(schemes={"mine": {"base": "zva", "focus": 0.5}})


def test_zero_variance_approximations_follow_their_definitions():
    rates = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "eps^3"), ("a", "b", "eps"), ("b", "a", 1)]
    rates += [("b", "down", "eps"), ("b", "dead", "2*eps")]
    model = rareproof.chain(rates, initial="ok", failed=["down", "dead"])
    out_of_a, out_of_b = 1 + EPS + EPS**3, 1 + 3 * EPS
    assert row(model, "zva-path", "a") == shares(1, 0, EPS**3, EPS * 2 * EPS / out_of_b)
    assert row(model, "zva", "a") == shares(1, 0, EPS**3, EPS * 3 * EPS / out_of_b)
    floor = EPS / out_of_a * 3 * EPS / out_of_b / 10
    expected = shares(1, floor, EPS**3 * (1 + floor), EPS * (3 * EPS / out_of_b + floor))
    assert row(model, "zva-safe", "a") == expected


@pytest.mark.parametrize("name", ["three_types", "fast_cycle", "leaky_cycle", "deferred_repair"])
def test_the_zero_variance_scheme_scores_gamma_on_every_path(name):
    subject = study(load(name), "zero-variance")
    graph, value = subject.analysis.graph, RationalValues(EPS)
    scores, stack = set(), [(0, 1, 0)]
    while stack:
        state, ratio, length = stack.pop()
        if graph.is_failed(state):
            scores.add(ratio)
        elif length < 6:
            stack += [(t, ratio * value(p) / value(q), length + 1) for t, p, q in graph.steps(state) if q]
    assert [float(score) for score in scores] == [pytest.approx(rareproof.exact(load(name), eps=EPS).value)]


@pytest.mark.parametrize("scheme", sorted(RECIPES.keys() - {"sfbp", "bsfbp"}))
def test_every_scheme_simulates_to_the_exact_value(scheme):
    model, samples = load("three_types"), 200_000
    truth = rareproof.exact(model, scheme, eps=0.01, bias=0.5)
    found = rareproof.estimate(model, scheme, eps=0.01, bias=0.5, samples=samples, rng=1)
    assert truth.variance != "infinite"
    assert abs(found.estimate - truth.value) <= 4 * (truth.variance / samples) ** 0.5 + 1e-12 * truth.value


@pytest.mark.parametrize(
    ("repair", "repairs"), [("independent", [2, 1]), ("per-type", [1, 1]), ("priority", [1])]
)
def test_repair_policies(repair, repairs):
    compiled = system(repair=repair)._analyzer.compiled
    transitions = compiled.transitions(compiled.state("a=1,b=1"))
    assert [t.rate.coefficient for t in transitions if not t.is_failure] == repairs


def test_transitions_are_merged_and_then_classified():
    rates = [
        (0, 1, 1),
        (0, 0, 5),
        (1, 2, "eps"),
        (1, 2, 1),
        (1, 0, "eps", "repair"),
        (1, 0, "eps"),
        (1, 3, 0),
    ]
    compiled = rareproof.chain(rates, initial=0, failed=[2])._analyzer.compiled
    assert [(t.target, t.is_failure) for t in compiled.transitions("0")] == [("1", True)]
    found = [(t.target, t.rate.coefficient, t.is_failure) for t in compiled.transitions("1")]
    assert found == [("2", 1, False), ("0", 2, False)]
