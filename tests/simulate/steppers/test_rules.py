import random
from fractions import Fraction
from math import sqrt

import mpmath
import pytest

from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.errors import InputError, LimitError
from asymptotics.schemes.scheme import original_row, sampled_row
from simulate import limits
from simulate.estimators.gamma import CycleSampler, markov_sampler
from simulate.program.groups import RATES
from simulate.program.space import Unsupported
from simulate.run.runner import Stop, run
from simulate.run.streams import substream
from simulate.steppers.interface import FAILED, RETURNED, STUCK, UP
from simulate.steppers.rules.engine import RulesEngine
from simulate.steppers.table import TableEngine
from tests.reference import EXPECTED, compiled
from tests.simulate.models import BFB, CRUDE, FB, assert_near_exact, built, rules, step_from

MILLI = Fraction(1, 1000)

CONDITIONS = [
    "true", "{x} > 0", "{x} != {y}", "{x} + {y} <= 3", "{x} == 0 and {y} == 0", "{x} == 0 or {y} >= 2",
    "not {x} == 1", "{x} * {y} < 4", "0.1 * {x} + 0.2 * {y} >= 0.3", "{x} / 2 > {y} - 1", "{x}", "{x} - {y}",
    "({x} > 0) + ({y} > 0) == 1", "max({x}, {y} / 3) < 2", "{x} <= 0 or {y} / {x} < 2", "{x}^2 != 4",
    "{x} > sqrt(2)", "not ({x} >= 1 or {y} >= 1)", "0 < {x} < 3", "{x} - {x} == 0", "2^min({x}, 3) > {y}",
]  # fmt: skip
RATES_USED = [
    "1", "2", "eps", "3 * eps^2", "eps^7", "(1 + {x}) * eps", "{x}", "{x} * {y} / 3", "eps * (1 - eps)", "0",
    "min({x}, 2) * eps / 2", "eps^min({x}, 2)", "sqrt(2) * eps", "1 / eps", "{x} + eps", "1 / (1 + {x})",
]  # fmt: skip
UPDATES = [
    ("{x} < 3", {"x": "{x} + 1"}), ("{x} > 0", {"x": "{x} - 1"}), ("{x} < 3", {"x": "{x} + 1"}),
    ("true", {"x": "0"}), ("true", {"x": "{y}", "y": "{x}"}), ("true", {"x": "min({x} + 2, 3)"}),
    ("{x} > 0 and {y} < 3", {"x": "{x} - 1", "y": "{y} + 1"}), ("true", {"x": "{x}"}),
    ("true", {"x": "0", "y": "0"}), ("{x} == 2", {"x": "{x} / 2"}), ("true", {"x": "3 - {x}"}),
]  # fmt: skip
MISTAKES = [("true", {"x": "{x} - 1"}), ("true", {"x": "{x} / 2"})]


def random_model(seed):
    rng = random.Random(seed)
    names = "abcdef"[: rng.randint(2, 6)]
    variables = {name: (rng.choice([0, 0, 1, 3]), 0, rng.choice([3, 3, 3, 3, 40, None])) for name in names}

    def filled(text):
        return text.format(**dict(zip("xy", rng.sample(names, 2), strict=True)))

    listed = []
    for _ in range(rng.randint(4, 10)):
        pair = dict(zip("xy", rng.sample(names, 2), strict=True))
        guard, updates = rng.choice(MISTAKES if rng.random() < 0.02 else UPDATES)
        when = " and ".join(
            [guard.format(**pair), *(f"({filled(c)})" for c in rng.sample(CONDITIONS, rng.randint(0, 1)))]
        )
        tag = rng.choice([[]] * 8 + [["failure"], ["repair"]])
        changes = {pair[key]: new.format(**pair) for key, new in updates.items()}
        listed.append((when, filled(rng.choice(RATES_USED)), changes, *tag))
    failed = " or ".join(
        f"({filled(rng.choice(CONDITIONS))}) and {name} == 2" for name in rng.sample(names, 2)
    )
    failed = rng.choice([failed, f"{failed} or {' + '.join(names)} > 10", filled(rng.choice(CONDITIONS))])
    weights = {f"r{index}": filled(rng.choice(RATES_USED)) for index in range(0, len(listed), 2)}
    return rules(variables, listed, failed, weights)


def kernel_row(engine, model, stepper, state):
    """{target: (P, P′)} as the slots, totals and shares have them, once a step has left the state."""
    program, work, row = stepper.program, stepper.work, {}
    targets = {move.rule: move.target for move in model.moves(state)}
    counts, totals = work.groups["count"], work.groups["total"]
    total = totals[RATES] if program.is_weighted else totals.sum()
    for (rule, group), at in engine.rule_slots.items():
        slot, amount = program.slots[at], work.amounts[at]
        assert bool(work.enabled[slot["word"]] & slot["bit"]) == bool(amount)
        if amount and (inverse := work.groups[group]["share"]["inverse"]):
            within = 1 / counts[group] if program.groups[group]["equal"] else amount / totals[group]
            assert targets[rule] not in row
            row[targets[rule]] = work.amounts[slot["rate"]] / total, within / inverse
    return row


def analyzer_row(model, scheme, state, values):
    row = sampled_row(model, scheme, state, original_row(model, state))
    return {t.target: (wide(values(p)), wide(values(q))) for t, p, q in zip(*row, strict=True) if q}


def follow_one_cycle(engine, model, scheme, seed):
    """Take a cycle step by step, and hold each state against the model. Returns how many."""
    values, stream, state = Values(MILLI), substream(seed, 0), model.initial
    with engine.stepper(slots=1) as stepper:
        for length in range(1, 12):
            ratio, _, status = step_from(stepper, -1 if length == 1 else 0, stream)
            if status >= STUCK:
                with pytest.raises(InputError) as error:
                    engine.explain(stepper, status)
                with pytest.raises(InputError) as expected:
                    analyzer_row(model, scheme, state, values)
                assert str(error.value) == str(expected.value)
                break
            row = analyzer_row(model, scheme, state, values)
            if length > 1:
                found = kernel_row(engine, model, stepper, state)
                assert found.keys() == row.keys()
                for target, probabilities in row.items():
                    assert found[target] == pytest.approx(tuple(map(float, probabilities)), rel=1e-10, abs=0)
            state = engine.state(stepper)
            assert float(mpmath.ldexp(*ratio) * row[state][1] / row[state][0]) == pytest.approx(1, rel=1e-10)
            assert status == (
                FAILED if model.is_failed(state) else RETURNED if state == model.initial else UP
            )
            if status != UP:
                break
    return length


def test_rows_ratios_and_errors_equal_the_analyzers_on_random_models():
    compared = steps = 0
    for seed in range(260):
        try:
            model, own = random_model(seed)
            scheme = (CRUDE, FB, BFB, own)[seed % 4]
            engine = RulesEngine(model, scheme, MILLI)
        except (InputError, Unsupported):  # Wrong in its initial state, or one for the table.
            continue
        compared += 1
        steps += sum(follow_one_cycle(engine, model, scheme, cycle) for cycle in range(4))
    assert compared > 80 and steps > 1200


@pytest.mark.parametrize("repair", ["independent", "per-type", "priority"])
@pytest.mark.parametrize("count", [2, 300])
def test_rows_equal_the_analyzers_on_systems(repair, count):
    types = 70 if count == 2 else 3
    components = [
        {
            "name": f"c{i}",
            "count": count,
            "failure_rate": f"{i + 1}*eps^{1 + i % 2}",
            "repair_rate": f"{1 + i % 3}",
        }
        for i in range(types)
    ]
    up = f"(c0 >= {count} or c1 >= {count}) and c2 >= {count - 1}"
    model, _ = built(kind="system", components=components, up=up, repair=repair)
    for scheme in (FB, BFB):
        assert follow_one_cycle(RulesEngine(model, scheme, MILLI), model, scheme, seed=1) > 1


def test_rows_equal_the_analyzers_when_rates_depend_on_sums_of_many_variables():
    names = [f"c{i}" for i in range(12)]
    down, first = f"({' + '.join(names)})", f"({' + '.join(names[:6])})"
    listed = [(f"{c} < 2", f"eps * exp({down} / 4) / (20 - {first})", {c: f"{c} + 1"}) for c in names]
    listed += [(f"{c} > 0", f"{c} / {down}", {c: f"{c} - 1"}) for c in names]
    model, _ = rules(dict.fromkeys(names, (0, 0, 2)), listed, f"sqrt({down}) > 2.3")
    engine = RulesEngine(model, BFB, MILLI)
    assert sum(follow_one_cycle(engine, model, BFB, seed) for seed in range(4)) > 10


@pytest.mark.parametrize("name", ["crude", "fb", "bfb", "own"])
def test_draws_follow_the_rows(name):
    """Two rules share a target, one resets both variables, and one is a self-loop in some states."""
    model, own = rules(
        {"a": (0, 0, 3), "b": (0, 0, 2)},
        [
            ("true", "(3 - a) * eps", {"a": "a + 1"}), ("b == 1", "eps^2", {"a": "a + 1"}),
            ("true", "eps", {"b": "b + 1"}), ("a > 0", "a", {"a": "a - 1"}),
            ("true", "2", {"a": "0", "b": "0"}),
        ],
        "a == 3 or b == 2",
        weights={"r0": "1 + b", "r2": "1/2"},
    )  # fmt: skip
    scheme, eps = {"crude": CRUDE, "fb": FB, "bfb": BFB, "own": own}[name], Fraction(1, 10)
    rows = {
        state: [
            ("down" if model.is_failed(target) else target, float(p), float(q))
            for target, (p, q) in analyzer_row(model, scheme, state, Values(eps)).items()
        ]
        for state in [(a, b) for a in range(3) for b in range(2)]
    }
    assert_near_exact(run(CycleSampler(RulesEngine(model, scheme, eps)), Stop(300_000), seed=2), rows)


def test_a_model_too_large_to_list_meets_its_reference_value():
    (gamma,) = (row["value"] for row in EXPECTED["values"] if row["model"] == "twenty_types")
    sampler = markov_sampler(compiled("twenty_types"), BFB, MILLI)
    assert isinstance(sampler.engine, RulesEngine)
    one, two = (run(sampler, Stop(1_000_000), seed=1, threads=threads) for threads in (1, 2))
    assert one.tally == two.tally
    assert abs(one.mean - gamma) < 4.5 * sqrt(one.variance / one.samples) < 0.15 * gamma


def test_rates_too_far_apart_for_a_float():
    result = run(
        CycleSampler(RulesEngine(compiled("ladder_20"), BFB, Fraction(1, 10**200))), Stop(10**6), seed=1
    )
    assert (
        abs(result.mean / Wide("398e-400") - 1) < 4.5 * sqrt(result.variance / result.mean**2 / 10**6) < 0.4
    )


def test_what_the_kernel_cannot_do_exactly_runs_from_a_table():
    listed = [("true", "1 / (1 + n)", {"n": "n + 1"}), ("n > 0", "1", {"n": "n - 1"})]
    model, _ = rules({"n": (0, 0, None)}, listed, "n == -1")
    assert isinstance(markov_sampler(model, CRUDE, None).engine, TableEngine)
    assert isinstance(markov_sampler(compiled("tandem"), CRUDE, None).engine, RulesEngine)
    assert isinstance(markov_sampler(compiled("system_1"), CRUDE, MILLI).engine, TableEngine)


@pytest.mark.parametrize(
    ("maximum", "guard", "message"),
    [
        (9, "true", "would be 10, above its max"),
        (9000, "true", "would be 9001"),
        (9000, "n < 8000", "no way out"),
    ],
)
def test_a_mistake_deep_in_a_model_is_named(maximum, guard, message):
    model, _ = rules({"n": (0, 0, maximum)}, [(guard, "1", {"n": "n + 1"})], "n == -1")
    with pytest.raises(InputError, match=message):
        run(CycleSampler(RulesEngine(model, CRUDE, None)), Stop(10), seed=1)


def test_a_variable_that_runs_away_meets_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "CYCLE_STEPS", 100_000)
    drifting, _ = rules({"n": (0, 0, None)}, [("true", "1", {"n": "n + 1"})], "n == -1")
    assert (
        run(CycleSampler(RulesEngine(drifting, CRUDE, None)), Stop(10**6), seed=1).warnings[0].code
        == "cycle-limit"
    )
    doubling, _ = rules({"n": (0, 0, None)}, [("true", "1", {"n": "2 * n + 1"})], "n == -1")
    with pytest.raises(LimitError, match="a variable would move"):
        run(CycleSampler(RulesEngine(doubling, CRUDE, None)), Stop(10), seed=1)
