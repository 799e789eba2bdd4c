"""`exact` and `estimate` for the mean time to failure, the unavailability and the unreliability."""

from fractions import Fraction

import pytest

import rareproof
from asymptotics.errors import InputError
from simulate.methods.importance_sampling.method import planned
from simulate.methods.importance_sampling.request import Request
from simulate.run.runner import repeat
from tests.commandline import run
from tests.reference import EXPECTED, load, model_path

ROWS = [row for row in EXPECTED["values"] if row["measure"] != "gamma"]
UNLISTED = ("ladder_12", "ladder_20")
MEASURES = [("mttf", None), ("unavailability", None), ("unreliability", 3), ("unreliability", "1e6")]


def row_id(row):
    return "-".join(str(value) for key, value in row.items() if key != "value")


def arguments(row):
    return {"eps": row["eps"], "measure": row["measure"], "time": row.get("time")}


def assert_near(result, truth, accuracy):
    """Within four standard errors, which are at most `accuracy` of the truth."""
    error = (result.variance / result.samples) ** 0.5
    assert abs(result.estimate - truth) <= 4 * error + 1e-8 * truth
    assert error <= accuracy * truth


def assert_agrees(model, method=None, accuracy=0.02, samples=50_000, **asked):
    result = rareproof.estimate(model, method, samples=samples, rng=5, **asked)
    assert_near(result, rareproof.exact(model, **asked).value, accuracy)
    return result


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("row", [row for row in ROWS if row["model"] not in UNLISTED], ids=row_id)
def test_exact_meets_the_reference_values(row):
    found = rareproof.exact(load(row["model"], **row.get("set", {})), **arguments(row))
    assert found.value == pytest.approx(row["value"], rel=1e-8, abs=0)


@pytest.mark.parametrize("row", ROWS, ids=row_id)
def test_estimate_meets_the_reference_values(row):
    model = load(row["model"], **row.get("set", {}))
    method = "bfb" if row["model"] in (*UNLISTED, "database") else None  # These run from their rules.
    found = rareproof.estimate(model, method, rel_error=0.15, rng=1, **arguments(row))
    assert_near(found, row["value"], 0.1)


@pytest.mark.parametrize(("measure", "time"), MEASURES)
def test_intervals_cover_as_often_as_they_claim(measure, time):
    model, eps = load("spares"), Fraction(1, 1000)
    truth = rareproof.exact(model, measure=measure, time=time).value
    sampler = planned(Request(model._analyzer, model._analyzer.measure(measure, time), eps, "bfb")).sampler
    covered = sum(
        each.interval[0] <= truth <= each.interval[1] for each in repeat(sampler, 1000, 400, seed=2)
    )
    assert abs(covered - 380) <= 3 * (400 * 0.95 * 0.05) ** 0.5


def never_returning():
    transitions = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "b", "eps"), ("b", "a", 1), ("b", "down", "eps")]
    transitions += [("ok", "idle", "eps"), ("idle", "ok", "1/3"), ("down", "b", 2)]
    weights = [("ok", "a", 1), ("a", "b", 1), ("b", "a", "eps"), ("b", "down", 1)]
    schemes = {"onward": {"weights": [list(each) for each in weights]}}
    return rareproof.chain(transitions, initial="ok", failed=["down"], schemes=schemes)


@pytest.mark.parametrize(("measure", "time"), [*MEASURES, ("unreliability", 60)])
def test_a_scheme_that_drops_every_return_stays_unbiased(measure, time):
    assert_agrees(never_returning(), "onward", accuracy=0.005, eps="0.1", measure=measure, time=time)


@pytest.mark.parametrize("time", ["1e-6", 1, 50, 300, "1e4", "1e6", "1e9", "1e30"])
@pytest.mark.parametrize("name", ["spares", "deferred_repair"])
def test_unreliability_is_efficient_on_every_horizon(name, time):
    assert_agrees(load(name), samples=20_000, eps="1e-3", measure="unreliability", time=time)


def test_the_renewal_formula_is_exact_to_second_order():
    """The scheme has almost no variance, so the delay of 3 before a failure and the time away both show."""
    assert_agrees(never_returning(), "onward", 2e-4, 400_000, eps="0.01", measure="unreliability", time=200)


def test_a_long_path_is_forced_into_a_short_horizon():
    assert_agrees(load("mm1b"), eps="0.1", measure="unreliability", time="0.01")


@pytest.mark.parametrize(("measure", "time"), MEASURES)
def test_values_beyond_floats_are_kept(measure, time):
    asked = {"eps": "1e-120", "measure": measure, "time": time}
    found = rareproof.estimate(load("spares"), "bfb", samples=20_000, rng=1, **asked)
    assert abs(found.log10) > 400
    assert found.log10 == pytest.approx(rareproof.exact(load("spares"), **asked).log10, abs=0.015)
    assert "e" in str(found).splitlines()[0] and "inf" not in str(found)


@pytest.mark.parametrize(("rare", "slow"), [("eps", "eps^2"), ("1e-8", "1e-16")])
@pytest.mark.parametrize("measure", ["mttf", "unavailability"])
def test_a_rare_path_into_a_slow_state_is_not_missed(measure, rare, slow):
    transitions = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "eps"), ("down", "ok", 1)]
    transitions += [("a", "stored", rare), ("stored", "ok", slow, "repair")]
    transitions += [("down", "wrecked", rare), ("wrecked", "ok", rare, "repair")]
    model = rareproof.chain(transitions, initial="ok", failed=["down", "wrecked"])
    assert_agrees(model, "bfb", eps="1e-8", measure=measure)


def test_a_slow_state_that_only_the_variance_feels_is_not_missed():
    transitions = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "b", "eps^2"), ("b", "down", "eps")]
    model = rareproof.chain(transitions, initial="ok", failed=["down"])
    assert_agrees(model, "zva", samples=1000, eps="0.01", measure="mttf")


def test_a_scheme_that_starves_the_longest_outage_is_warned_of_or_replaced():
    transitions = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "eps"), ("down", "ok", 1)]
    transitions += [("a", "wrecked", "eps^2"), ("wrecked", "ok", "eps", "repair")]
    model = rareproof.chain(transitions, initial="ok", failed=["down", "wrecked"])
    asked = {"eps": "1e-8", "measure": "unavailability"}
    assert "paths-unseen" in codes(rareproof.estimate(model, "fb", samples=10_000, rng=1, **asked))
    assert not assert_agrees(model, **asked).warnings


def test_a_scheme_that_suits_gamma_but_not_the_horizon_is_warned_of():
    model, asked = load("triads", coincident="1e-5"), {"measure": "unreliability", "time": 1}
    assert "paths-unseen" in codes(rareproof.estimate(model, "crude", samples=10_000, rng=1, **asked))
    assert not assert_agrees(model, "bfb", **asked).warnings
    assert assert_agrees(model, "horizon", **asked).method == "horizon"


def trapping():
    transitions = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "eps"), ("a", "retired", "eps")]
    transitions += [("a", "x", 1), ("x", "y", 1), ("y", "x", 1)]
    return rareproof.chain(transitions, initial="ok", failed=["down"], eps="0.1")


@pytest.mark.parametrize("method", [None, "bfb"])
def test_states_that_never_fail_are_legal_for_unreliability(method):
    assert_agrees(trapping(), method, samples=20_000, measure="unreliability", time=20)


def test_states_that_never_fail_do_not_slow_a_long_horizon():
    assert_agrees(trapping(), samples=20_000, measure="unreliability", time="1e12")


def test_a_biased_scheme_is_reported():
    asked = {"eps": "0.01", "samples": 1000, "rng": 1}
    for measure, time in (("mttf", None), ("unreliability", 1), ("unreliability", "1e6")):
        assert "biased" in codes(
            rareproof.estimate(load("own_schemes"), "blind", measure=measure, time=time, **asked)
        )


@pytest.mark.parametrize(("measure", "time"), MEASURES)
def test_a_seed_and_the_relative_error_decide_the_run_on_any_threads(measure, time):
    asked = {"measure": measure, "time": time, "rel_error": 0.01, "rng": 9}
    one, three = (rareproof.estimate(load("spares"), "bfb", threads=threads, **asked) for threads in (1, 3))
    assert (one.estimate, one.interval, one.samples) == (three.estimate, three.interval, three.samples)
    assert 0.005 < one.interval[1] / one.estimate - 1 <= 0.01


@pytest.mark.parametrize("command", [rareproof.exact, rareproof.estimate])
@pytest.mark.parametrize(
    ("model", "asked", "message"),
    [
        (trapping(), {"measure": "mttf"}, "mean time to failure is infinite"),
        (load("system_1"), {"measure": "unavailability", "eps": 0.1}, "no steady state"),
        (load("triads"), {"measure": "unavailability"}, "no steady state"),
        (load("bridge"), {"measure": "mttf"}, "only measure is gamma"),
        (load("spares"), {"measure": "unreliability"}, "give --time"),
        (load("spares"), {"measure": "unreliability", "time": -1}, "time: it must be above 0"),
        (load("spares"), {"measure": "mttf", "time": 1}, "--time belongs to"),
        (load("spares"), {"measure": "mtff"}, 'did you mean "mttf"'),
        (load("propagation"), {"measure": "unreliability", "time": 1, "eps": 2}, "negative"),
    ],
)
def test_a_measure_that_does_not_apply_says_why(command, model, asked, message):
    with pytest.raises(InputError, match=message):
        command(model, **asked)


def test_the_commands_name_the_measure_and_what_the_verdicts_cover():
    asked = str(model_path("spares")), "--measure", "unreliability", "--time", "10"
    exact = run("exact", *asked, "--scheme", "bfb", "--json").json
    assert (exact["measure"], exact["time"]) == ("unreliability", 10)
    assert exact["value"] == pytest.approx(6.86462128e-08, rel=1e-8, abs=0)
    assert "estimator of γ" in exact["notes"][0]
    assert run("estimate", *asked, "--samples", "1000", "--json").json["time"] == 10
    text = " ".join(run("estimate", *asked, "--samples", "1000").out.split())
    assert text.startswith("Unreliability by time 10 ≈") and "do not carry over" in text


@pytest.mark.parametrize(
    ("method", "measure"), [("horizon", "unreliability"), ("downtime", "unavailability")]
)
def test_a_method_of_another_measure_names_that_measure(method, measure):
    with pytest.raises(rareproof.InputError, match=f"only for the measure {measure}"):
        rareproof.estimate(load("system_1"), method, eps="0.1")
