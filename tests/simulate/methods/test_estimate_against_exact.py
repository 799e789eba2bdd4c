"""The default of `estimate` against `exact`, and `exact` against a dense solve, on awkward models."""

from dataclasses import replace
from functools import cache

import pytest

import rareproof
from asymptotics import limits
from simulate import limits as simulation_limits
from simulate.methods.importance_sampling import request as drawing
from tests.awkward_models import TRAITS, Awkward, Dense, awkward
from tests.differential import ROUNDING, covers, fault

SAMPLES = 20_000
#: The first few as they come, and then small models that take the rarer routes.
SEEDS = [1, 2, 3, 4, 10, 13, 16, 24, 71, 75, 77, 86, 99, 103]


def codes(result):
    return [warning.code for warning in result.warnings]


def judged(case, measure, time=None, method=None, seed=1):
    """A result that has been found right, and the true value."""
    asked, model = {"measure": measure, "time": time}, case.model()
    truth = Dense(case).value(measure, time)
    assert rareproof.exact(model, **asked).value == pytest.approx(truth, rel=ROUNDING, abs=0)
    result = rareproof.estimate(model, method, samples=SAMPLES, rng=seed, threads=1, **asked)
    assert fault(result, truth) is None, (case.name, asked, truth, str(result))
    return result, truth


@cache
def runs_on(seed):
    case = awkward(seed)
    return [judged(case, *question, seed=10 * seed + at) for at, question in enumerate(case.questions())]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_default_is_right_for_every_measure(seed):
    assert len(runs_on(seed)) == 6


def test_the_random_models_have_every_trait_and_take_every_route():
    cases, runs = [awkward(seed) for seed in SEEDS], [run for seed in SEEDS for run in runs_on(seed)]
    assert {trait for case in cases for trait in case.traits} == set(TRAITS)
    assert {case.eps is None for case in cases} == {True, False}
    routes = {(result.measure, result.method) for result, _ in runs}
    for measure in ("gamma", "mttf", "unavailability", "unreliability"):
        for method in ("zva-safe", "zero-variance-safe", "bfb", "crude", "exact"):
            assert (measure, method) in routes
    assert {("unavailability", "downtime"), ("unreliability", "horizon")} <= routes
    assert {("mttf", "fb"), ("mttf", "bdsfb")} <= routes
    drawn = [covers(*run) for run in runs if run[0].method != "exact"]
    assert len(drawn) > 2 * len(runs) / 3
    assert sum(drawn) >= 0.95 * len(drawn) - 3.5 * (0.95 * 0.05 * len(drawn)) ** 0.5


def test_the_judge_refuses_every_kind_of_bad_result():
    result, truth = judged(through_up_states(), "gamma")
    assert fault(replace(result, estimate=0.0), truth) == "zero"
    assert fault(replace(result, interval=None), truth) == "no interval"
    assert fault(replace(result, interval=(0, 2 * truth)), truth) == "wide"
    assert fault(result, 1.05 * truth) == "wrong"


def through_up_states():
    """Outages differ in length, and none ends in the initial state."""
    rules = [("x < 3", "0.01", {"x": "x + 1"}), ("x > 0 and wreck == 0", "1", {"x": "x - 1"})]
    rules += [("x == 3", "0.001", {"wreck": "1"}), ("wreck == 1", "0.0001", {"wreck": "0"})]
    return Awkward("through up states", (), {"x": 3, "wreck": 1}, rules, "x >= 2")


def ending_in_a_hand_over():
    """Every cycle ends with a step that takes no time, and a few meet a slow state."""
    rules = [("x < 2", "0.01", {"x": "x + 1", "busy": "1"}), ("x > 0 and off == 0", "1", {"x": "x - 1"})]
    rules += [("x == 0 and busy == 1", "1e12", {"busy": "0"})]
    rules += [("x == 1", "1e-5", {"off": "1"}), ("off == 1", "1e-5", {"off": "0"})]
    return Awkward("hand-over", (), {"x": 2, "busy": 1, "off": 1}, rules, "x == 2 and off == 0")


def retrying(rate, start="1"):
    """Once `start` has set it going, a loop of retries runs until the unit is repaired."""
    rules = [("x < 2", "0.01", {"x": "x + 1"}), ("x > 0", "1", {"x": "x - 1", "retry": "0"})]
    rules += [("x == 1 and retry == 0", start, {"retry": "1"}), ("retry > 0", rate, {"retry": "3 - retry"})]
    return Awkward("retries", (), {"x": 2, "retry": 2}, rules, "x == 2")


@pytest.mark.parametrize("method", [None, "bfb"])
def test_down_time_is_found_when_the_way_home_runs_through_up_states(method):
    assert judged(through_up_states(), "unavailability", method=method)[0].method != "exact"


@pytest.mark.parametrize(
    ("measure", "time"), [("mttf", None), ("unavailability", None), ("unreliability", "1e4")]
)
def test_a_cycles_length_is_found_when_it_ends_in_a_hand_over(measure, time):
    assert judged(ending_in_a_hand_over(), measure, time)[0].method != "exact"


def test_a_cut_run_has_no_interval_and_the_default_is_solved_instead(monkeypatch):
    monkeypatch.setattr(simulation_limits, "CYCLE_STEPS", 1000)
    case = retrying("1e6", start="0.002")
    for measure in ("gamma", "mttf", "unavailability"):
        cut = rareproof.estimate(case.model(), "crude", measure=measure, samples=10**6, rng=1, threads=1)
        assert "cycle-limit" in codes(cut) and cut.hits and cut.interval is None
        assert "±" not in str(cut).splitlines()[0]
    result, _ = judged(case, "gamma")
    assert result.method == "exact" and "met a cycle" in result.choice


def test_a_checkpoint_goes_on_with_the_scheme_that_began_it(tmp_path, monkeypatch):
    model, file = awkward(86).model(), tmp_path / "run.json"
    asked = {"measure": "unavailability", "rng": 1}
    assert rareproof.estimate(model, samples=100, **asked).method == "downtime"
    with monkeypatch.context() as lenient:
        lenient.setattr(drawing, "flaw_in_paths", lambda *_: None)
        begun = rareproof.estimate(model, samples=1000, checkpoint=file, **asked)
    resumed = rareproof.estimate(model, samples=3000, checkpoint=file, **asked)
    assert resumed.method == begun.method != "downtime"
    assert resumed.estimate == rareproof.estimate(model, begun.method, samples=3000, **asked).estimate


@pytest.mark.parametrize("measure", ["gamma", "unavailability"])
def test_the_guide_for_modules_is_right_where_it_is_the_default(measure):
    assert judged(awkward(49, (1, 3), (2, 4)), measure)[0].method == "zva-series"


def test_a_model_too_large_to_prove_anything_of_is_solved():
    """Two queues in parallel, each full for a share ρ^70·(1 − ρ)/(1 − ρ^71) of the time."""
    rules = [(f"{q} < 70", "0.8", {q: f"{q} + 1"}) for q in "ab"]
    rules += [(f"{q} > 0", "1", {q: f"{q} - 1"}) for q in "ab"]
    model = Awkward("queues", (), {"a": 70, "b": 70}, rules, "a + b == 140").model()
    result = rareproof.estimate(model, measure="unavailability")
    assert result.method == "exact" and covers(result, (0.8**70 * 0.2 / (1 - 0.8**71)) ** 2)


def test_a_solved_estimate_is_saved_and_merged(tmp_path):
    model, files = retrying("1e9").model(), [tmp_path / "a.json", tmp_path / "b.json"]
    first, _ = (rareproof.estimate(model, rng=seed, save=file) for seed, file in enumerate(files))
    merged = rareproof.merge(files)
    assert first.method == merged.method == "exact" and not merged.warnings
    assert merged.estimate == first.estimate == pytest.approx(1 / 101, rel=1e-9)


def test_a_rare_second_step_is_within_the_interval_of_a_very_short_horizon():
    rules = [("x == 0", "1e-6", {"x": "2"}), ("x == 0", "1e-6", {"x": "1"}), ("x == 1", "1e-4", {"x": "2"})]
    result, truth = judged(Awkward("one step", (), {"x": 2}, rules, "x == 2"), "unreliability", "0.01")
    assert result.method == "horizon" and covers(result, truth)


def test_a_queue_that_is_beyond_listing_is_guided(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 10)
    rules = [("q < 14", "0.4", {"q": "q + 1"}), ("q > 0", "1", {"q": "q - 1"})]
    case = Awkward("queue", (), {"q": 14}, rules, "q == 14")
    for measure, time in (("gamma", None), ("mttf", None), ("unavailability", None), ("unreliability", 50)):
        result = rareproof.estimate(case.model(), measure=measure, time=time, samples=3000, rng=1, threads=1)
        assert result.method == "guided" and fault(result, Dense(case).value(measure, time)) is None


@pytest.mark.parametrize(
    ("measure", "time", "log10"),
    [
        ("gamma", None, -177.0004),  # (1 − ε)·ε^59
        ("mttf", None, 180.0009),
        ("unavailability", None, -180.0004),
        ("unreliability", 1, None),
        ("unreliability", "1e6", -174.0009),
    ],
)
def test_a_run_far_too_short_for_its_variance_says_so(measure, time, log10):
    rules = [("x < 60", "eps", {"x": "x + 1"}), ("x > 0", "1", {"x": "x - 1"})]
    model = Awkward("deep", (), {"x": 60}, rules, "x == 60", "0.001").model()
    asked = {"measure": measure, "time": time}
    short = rareproof.estimate(model, "bfb", samples=5000, rng=1, **asked)
    (warning,) = (each for each in short.warnings if each.code == "variance-unseen")
    assert "far too short" in warning.message
    default = rareproof.estimate(model, samples=5000, rng=1, **asked)
    assert default.log10 == pytest.approx(log10 or rareproof.exact(model, **asked).log10, abs=0.03)
    assert default.method != "exact" and not default.warnings


def test_an_estimate_above_1_keeps_the_width_of_its_interval():
    """The system is down 99.99% of the time, so about half of all runs come out above 1."""
    rates = [("ok", "worn", 1), ("worn", "ok", 1), ("worn", "down", 1), ("down", "ok", "1/30000")]
    model = rareproof.chain(rates, initial="ok", failed=["down"])
    runs = [
        rareproof.estimate(model, "crude", measure="unavailability", samples=200, rng=seed, threads=1)
        for seed in range(100)
    ]
    clipped = [run for run in runs if run.estimate == 1]
    assert len(clipped) > 20 and all(run.interval[0] < 10_000 / 10_001 for run in clipped)
    assert "± 0%" not in str(clipped[0])
