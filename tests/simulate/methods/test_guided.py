"""The method guided, against values from dense solves and from the structure of large models."""

from math import sqrt

import numpy as np
import pytest
from scipy import stats

import rareproof
from asymptotics.analyzer.measures import Gamma
from asymptotics.expressions.conditions import as_expression
from asymptotics.expressions.syntax import Operation
from benchmarks import families
from rareproof import InputError
from rareproof.model.compiling import chosen_eps
from simulate.estimators.guided import design, features, formulas, sampler
from simulate.estimators.guided.causes import causes_of
from simulate.estimators.guided.program import Program
from simulate.estimators.guided.sums import sums_in, variables_in
from tests.awkward_models import Dense, awkward
from tests.reference import REALISTIC_VALUES, load, realistic

pytestmark = pytest.mark.usefixtures("unsolvable")


@pytest.fixture(autouse=True)
def short_pilots(monkeypatch):
    monkeypatch.setattr(design, "_SWEEP_WORK", 5e6)
    monkeypatch.setattr(sampler, "_PILOT_WORK", 2e6)


def guided(model, measure="gamma", time=None, samples=2000, **options):
    return rareproof.estimate(
        model, "guided", measure=measure, time=time, samples=samples, **{"rng": 1} | options
    )


def assert_right(result, value, error=0.05):
    standard_error = sqrt(result.variance / result.samples)
    assert abs(result.estimate - value) <= 4 * standard_error + 3 * value / result.samples
    assert standard_error <= error * value


def counters(tops, rules, failed):
    variables = [{"name": name, "initial": 0, "min": 0, "max": top} for name, top in tops.items()]
    rows = [
        {"name": f"r{at}", "when": when, "rate": rate, "set": new}
        for at, (when, rate, new) in enumerate(rules)
    ]
    return rareproof.rules(variables, rows, failed=failed)


def value_of(summand, state):
    """Where every variable starts at 0, and none is negative."""
    place = sum(c * state[at] for at, c in summand.form)
    return summand.weight * int(
        np.clip(summand.entries[place] if summand.table else place, summand.low, summand.high)
    )


def unit(name, top, failure, repair):
    return [
        (f"{name} < {top}", str(failure), {name: f"{name} + 1"}),
        (f"{name} > 0", str(repair), {name: f"{name} - 1"}),
    ]


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 8, 13, 14, 16, 22, 25])
def test_every_measure_of_an_awkward_model_agrees_with_a_dense_solve(seed):
    case = awkward(seed, (2, 3), (2, 3))
    model, dense = case.model(), Dense(case)
    for measure, time in case.questions()[:5]:
        assert_right(guided(model, measure, time, samples=500), dense.value(measure, time), error=0.2)


@pytest.mark.parametrize(
    "row",
    [
        row
        for row in REALISTIC_VALUES
        if row["model"] in ("fleet18", "inspection", "dc_ccf", "reboot_replace")
        or (row["model"], row["measure"]) in {("wearout", "mttf"), ("fleet_mixed", "unavailability")}
    ],
    ids=lambda row: f"{row['model']}-{row['measure']}",
)
def test_realistic_models_meet_their_values(row):
    result = guided(realistic(row["model"]), row["measure"], row.get("time"), samples=600)
    assert_right(result, row["value"], error=0.06)
    assert result.trust == "checked"


def test_units_that_are_never_repaired_give_a_lifetime_by_plain_paths():
    rules = [(f"x{i} == 0", str(rate), {f"x{i}": "1"}) for i, rate in enumerate((1, 2))]
    model = counters({"x0": 1, "x1": 1}, rules, "x0 + x1 == 2")
    assert_right(guided(model, "mttf"), 1 + 1 / 2 - 1 / 3)
    assert_right(guided(model, "unreliability", "1e-6"), -np.expm1(-1e-6) * -np.expm1(-2e-6))


@pytest.mark.parametrize("make", [families.fleet, families.trains, families.capacity])
def test_the_default_is_right_on_unlike_rates_with_a_shared_crew(make, tmp_path):
    case = make(np.random.default_rng(3), 2) if make is families.fleet else make(np.random.default_rng(3))
    (file := tmp_path / "model.toml").write_text(case.text)
    result = rareproof.estimate(rareproof.load(file), measure="unavailability", samples=1500, rng=1)
    assert (result.method, result.trust) == ("guided", "checked")
    assert_right(result, case.values["unavailability"], error=0.1)


@pytest.mark.parametrize("make", [families.lines, families.wear, families.latent])
def test_a_guide_sees_inside_the_parts_of_a_sum(make, tmp_path):
    (file := tmp_path / "model.toml").write_text((case := make(np.random.default_rng(3))).text)
    result = guided(rareproof.load(file), "unavailability", samples=400)
    assert_right(result, case.values["unavailability"], error=0.1)
    assert result.trust == "checked"


def test_a_variable_that_counts_the_units_down_is_read_as_their_sum():
    rates = {"a": (0.01, 1), "b": (0.002, 0.1), "c": (0.03, 2), "d": (0.001, 0.2)}
    rules = []
    for name, (failure, repair) in rates.items():
        rules.append((f"{name} == 0", str(failure), {name: "1", "n": "n + 1"}))
        rules.append((f"{name} == 1", f"{repair}/n", {name: "0", "n": "n - 1"}))
    model = counters(dict.fromkeys(rates, 1) | {"n": 4}, rules, "n >= 3")
    ((whole,),) = Program(model._analyzer.compiled, chosen_eps(model, None)).sums
    assert (variables_in(whole.feature), whole.distance) == ({0, 1, 2, 3}, 3)
    for measure in ("gamma", "mttf", "unavailability"):
        assert_right(guided(model, measure), rareproof.exact(model, measure=measure).value)


@pytest.mark.parametrize("top", [1, 400])
def test_a_crew_may_depend_on_a_phase_and_on_all_that_are_down(top):
    """With the larger range there is no table of the crew's share."""
    rules = unit("p", 1, 0.1, 0.2)
    for name, failure in zip("abc", (0.01, 0.02, 0.004), strict=True):
        rules += unit(name, 4, failure, f"{name}*min(1, (3 - 2*p)/(a + b + c))")
    model = counters(dict.fromkeys("abc", 3 + 4 * top) | {"p": 1}, rules, "a + b + c >= 5")
    assert_right(guided(model, "mttf"), rareproof.exact(model, measure="mttf").value)


def test_fine_weights_are_rounded_for_the_guide_alone():
    sizes, ratios = (12, 20, 76, 101, 197, 350), (0.06, 0.03, 0.05, 0.02, 0.04, 0.03)
    rules, lost = [], np.ones(1)
    for at, (size, odds) in enumerate(zip(sizes, ratios, strict=True)):
        rules += [(f"d{at} < 20", f"(20 - d{at})*{odds}", {f"d{at}": f"d{at} + 1"})]
        rules += [(f"d{at} > 0", f"d{at}", {f"d{at}": f"d{at} - 1"})]
        for _ in range(20):
            lost = np.convolve(lost, np.array([1, *[0] * (size - 1), odds]) / (1 + odds))
    failed = " + ".join(f"{size}*d{at}" for at, size in enumerate(sizes)) + " >= 4000"
    result = guided(counters({f"d{at}": 20 for at in range(6)}, rules, failed), "unavailability", samples=500)
    assert_right(result, lost[4000:].sum())


def test_many_failures_by_a_short_time_are_guided_in_fine_steps():
    model = counters({"a": 200}, [("a < 200", "200 - a", {"a": "a + 1"})], "a >= 60")
    assert_right(guided(model, "unreliability", "0.1"), stats.binom.sf(59, 200, -np.expm1(-0.1)))


def test_cycles_that_wander_far_give_gamma_by_the_lifetime(monkeypatch):
    monkeypatch.setattr(design, "_ASTRAY", 1)
    rules = [rule for at in range(6) for rule in unit(f"x{at}", 1, 1 + at / 5, 1)]
    tops = {f"x{at}": 1 for at in range(6)} | {"a": 2}
    model = counters(tops, [*rules, *unit("a", 2, "0.01*(1 + x0)", 2)], "a == 2")
    made = design.design(Program(model._analyzer.compiled, chosen_eps(model, None)), Gamma())
    assert made.formula.func is formulas.cycle_over_life
    assert_right(guided(model, samples=5000), rareproof.exact(model).value)


def test_the_default_tries_no_cycles_where_they_never_end():
    rules = [
        rule for at in range(4) for rule in unit(f"d{at}", 60, f"(60 - d{at})*0.00{at + 2}", f"d{at}/50")
    ]
    model = counters({f"d{at}": 60 for at in range(4)}, rules, " or ".join(f"d{at} > 33" for at in range(4)))
    result = rareproof.estimate(model, measure="unavailability", rel_error=0.05)
    downs = (stats.binom.sf(33, 60, (at + 2) / (at + 22)) for at in range(4))
    assert (result.method, result.estimate) == ("exact", pytest.approx(sum(downs), rel=1e-6))


def test_causes_that_overlap_share_their_failures():
    rules = [*unit("a", 2, 1e-3, 1), *unit("b", 2, 2e-3, 1)]
    model = counters({"a": 2, "b": 2}, rules, "a == 2 or a + b >= 2 or (a >= 1 and b >= 1)")
    for measure in ("gamma", "mttf", "unavailability"):
        assert_right(guided(model, measure), rareproof.exact(model, measure=measure).value)


def test_a_rare_unit_that_speeds_up_the_others_is_not_lost_in_their_sum():
    names = [f"x{i}" for i in range(9)]
    rules = [rule for name in names for rule in unit(name, 2, "1e-4*(1 + 1e3*cooling)", 1)]
    tops = dict.fromkeys(names, 2) | {"cooling": 1}
    model = counters(tops, [*rules, *unit("cooling", 1, 1e-9, 1)], f"{' + '.join(tops)} >= 6")
    assert_right(guided(model), rareproof.exact(model).value)


def test_a_guide_that_cannot_keep_time_scales_apart_is_unbiased_but_not_vouched_for(monkeypatch):
    monkeypatch.setattr(design, "_MOST_CELLS", 3)
    monkeypatch.setattr(features, "_PLANAR", 1)
    model = counters({"a": 3, "b": 3}, [*unit("a", 3, 0.5, 30), *unit("b", 3, 0.02, 1)], "a + b >= 3")
    result = guided(model, "unavailability", samples=20_000)
    assert_right(result, rareproof.exact(model, measure="unavailability").value, error=0.2)
    assert result.trust == "unchecked" and "rough-guide" in result.trust_reason


def test_a_warm_up_that_cannot_be_afforded_is_said(monkeypatch):
    monkeypatch.setattr(design, "_LONGEST_WARM_UP", 20)
    result = guided(realistic("fleet6"), "unavailability")
    assert "not-settled" in [each.code for each in result.warnings] and result.trust == "unchecked"


def test_a_warm_up_that_was_too_short_shows_in_the_run(monkeypatch):
    monkeypatch.setattr(design._Designer, "_warm_up", lambda *_: 100.0)
    result = guided(realistic("fleet6"), "unavailability")
    assert "two halves" in " ".join(each.message for each in result.warnings) and result.trust == "unchecked"


def test_threads_checkpoints_and_merging_change_no_bit(tmp_path):
    model, asked = realistic("weather"), {"measure": "mttf", "samples": 20_000}
    whole = rareproof.estimate(model, rng=1, threads=1, save=tmp_path / "1.json", **asked)
    rareproof.estimate(model, rng=1, checkpoint=tmp_path / "part.json", **asked | {"samples": 3000})
    resumed = rareproof.estimate(model, threads=2, checkpoint=tmp_path / "part.json", **asked)
    assert (whole.method, whole.interval) == ("guided", resumed.interval)
    other = rareproof.estimate(model, rng=2, save=tmp_path / "2.json", **asked)
    merged = rareproof.merge([tmp_path / "1.json", tmp_path / "2.json"])
    assert merged.estimate == pytest.approx((whole.estimate + other.estimate) / 2, rel=1e-3)
    assert (merged.samples, merged.trust) == (40_000, "checked")


def test_the_default_solves_what_it_can_unless_samples_are_asked_for():
    model = realistic("day_night")
    assert rareproof.estimate(model, rel_error=0.05).method == "exact"
    assert rareproof.estimate(model, samples=100).method == "guided"


@pytest.mark.parametrize(
    ("failed", "causes"),
    [
        ("a == 2 or b == 2 or c == 2", 3),
        ("(a == 2 or b == 2) and (a == 2 or c == 2)", 2),
        ("(a == 2) + (b == 2) + (c == 2) >= 2", 3),
        ("not ((a < 2) + (b < 2) + (c < 2) > 1)", 3),
        ("2*min(a, 1) + b*c + (a + c > 2) >= 4", 1),
        ("min(a, b) + min(b, 2 - c) + max(a, c) >= 5", 1),
        ("(a == 2 or b == 1) + (b == 2 or c == 2) + (a*c == 1) + (c == 1) >= 4", 1),
    ],
)
@pytest.mark.parametrize("tabulates", [False, True])
def test_the_causes_make_up_the_failed_condition_and_their_sums_decide_them(failed, causes, tabulates):
    model = counters(dict.fromkeys("abc", 2), [r for name in "abc" for r in unit(name, 2, 0.1, 1)], failed)
    space = Program(compiled := model._analyzer.compiled, chosen_eps(model, None)).space
    found = [Operation("and", cause) for cause in causes_of(space)]
    tests, states = (
        [compiled.scope.condition(as_expression(each)) for each in found],
        list(np.ndindex(3, 3, 3)),
    )
    assert len(found) == causes
    assert all(any(test(state) for test in tests) == compiled.is_failed(state) for state in states)
    for cause, test in zip(found, tests, strict=True):
        truths = {}
        for state in states:
            cell = tuple(
                sum(value_of(summand, state) for summand in each.feature)
                for each in sums_in(cause, space, tabulates)
            )
            assert truths.setdefault(cell, test(state)) == test(state)


def test_faults_are_told_in_the_terms_of_the_model():
    stuck = counters(
        {"a": 2, "off": 1}, [("off == 0", "1", {"off": "1"}), ("off == 0", "1e-3", {"a": "a + 1"})], "a == 2"
    )
    with pytest.raises(InputError, match=r"off=1.* has no way out"):
        guided(stuck)
    wrong = counters({"a": 2, "b": 1}, [*unit("a", 2, 0.1, 1), ("a == 1", "1", {"b": "b + 1"})], "a == 2")
    with pytest.raises(InputError, match="b would be 2"):
        guided(wrong)
    with pytest.raises(InputError, match='unknown network method "guided"'):
        guided(load("grid_3"), eps="0.1")
    with pytest.raises(InputError, match="takes no bias"):
        guided(stuck, bias="0.5")


def pools(sizes, rates, failed):
    """Unit by unit, and with a counter for each pool. A pool's name stands for its number down."""
    sums = {pool: f"({' + '.join(f'{pool}{at}' for at in range(size))})" for pool, size in sizes.items()}
    apart, together = [], []
    for pool, (failure, repair) in rates.items():
        names = [f"{pool}{at}" for at in range(sizes[pool])]
        apart += [
            rule for name in names for rule in unit(name, 1, failure.format(**sums), repair.format(**sums))
        ]
        scaled = f"({sizes[pool]} - {pool})*({failure})", f"{pool}*({repair})"
        together += unit(
            pool, sizes[pool], *(rate.format(**{name: name for name in sizes}) for rate in scaled)
        )
    units = {f"{pool}{at}": 1 for pool, size in sizes.items() for at in range(size)}
    lumped = counters(sizes, together, failed.format(**{name: name for name in sizes}))
    return counters(units, apart, failed.format(**sums)), lumped


SWITCHES = {
    "in a rate": ("1e-4*(1 + 999*({s} >= 6))", "0.2", "{a} >= 6"),
    "as a hinge": ("1e-4*(1 + 100*max(0, {s} - 4))", "0.2", "{a} >= 6"),
    "in a repair": ("1e-3", "2 - 1.999*({s} >= 4)", "{a} >= 6"),
    "on part of the failed sum": ("1e-5*(1 + 99999*({a} >= 3))", "0.2", "{a} + {s} >= 9"),
    "as a limit on that part": ("2e-5", "0.2001 - 0.1*min({a}, 2)", "{a} + {s} >= 9"),
    "as a product": ("2e-6*(1 + 10*{a}*{a}*{a}*{a}*{a})", "0.2", "{a} + {s} >= 9"),
    "on a difference": ("1e-5*(1 + 99999*({a} - {s} >= 3))", "0.2", "{a} + {s} >= 9"),
    "on unlike weights": ("1e-5*(1 + 99999*(10*{a} + {s} >= 30))", "0.2", "{a} + {s} >= 9"),
    "on a difference of pools": ("1e-4*(1 + 999*({s} - {a} >= 6))", "0.2", "{a} >= 6"),
    "on a ratio": ("1e-5*(1 + 99999*(({a} + 1)/({a} + {s} + 4) >= 0.57))", "0.2", "{a} + {s} >= 9"),
    "in the failed sum": ("1e-3", "0.2", "{a} + 7*({s} >= 6) >= 8"),
    "as a hinge in the failed sum": ("1e-3", "0.2", "{a} + 3*max(0, {s} - 4) >= 9"),
}


@pytest.mark.parametrize(("failure", "repair", "failed"), SWITCHES.values(), ids=SWITCHES)
def test_the_likeliest_way_to_failure_may_lie_past_a_threshold(failure, repair, failed):
    model, lumped = pools({"a": 10, "s": 14}, {"a": (failure, repair), "s": ("1e-3", "0.1")}, failed)
    result = guided(model, "mttf", samples=400)
    assert_right(result, rareproof.exact(lumped, measure="mttf").value)
    assert result.trust == "checked"


def test_a_threshold_that_there_is_no_room_for_is_reported(monkeypatch):
    monkeypatch.setattr(design, "_MOST_CELLS", 4)
    failure, repair, failed = SWITCHES["on part of the failed sum"]
    model, _ = pools({"a": 10, "s": 14}, {"a": (failure, repair), "s": ("1e-3", "0.1")}, failed)
    result = guided(model, "unreliability", 100, samples=100)
    assert result.trust == "unchecked"
    assert "rough-guide" in [each.code for each in result.warnings]


def test_each_site_may_have_a_cascade_of_its_own():
    rules, chances = [], [1.0]
    for at in range(10):
        name, failure = f"d{at}", 1e-4 * (1 + at / 5)
        rules += unit(name, 9, f"(9 - {name})*{failure}*(1 + 999*({name} >= 4))", f"{name}*0.2")
        own = np.cumprod([1, *((9 - k) * failure * (1 + 999 * (k >= 4)) / (0.2 * (k + 1)) for k in range(9))])
        chances = np.convolve(chances, own / own.sum())
    names = [f"d{at}" for at in range(10)]
    result = guided(counters(dict.fromkeys(names, 9), rules, f"{' + '.join(names)} >= 8"), "unavailability")
    assert_right(result, chances[8:].sum())
    assert result.trust == "checked"


def test_the_worst_of_many_racks_is_followed_in_all_of_them():
    rates = dict.fromkeys("pqrst", ("1e-3", "0.1"))
    condition = "max({}) >= 4".format(", ".join(f"{{{pool}}}" for pool in rates))
    rates["a"] = (f"1e-5*(1 + 9999*({condition}))", "0.2")
    model, lumped = pools(dict.fromkeys("pqrst", 4) | {"a": 8}, rates, "{a} >= 5")
    result = guided(model, samples=400)
    assert_right(result, rareproof.exact(lumped).value)
    assert result.trust == "checked"
