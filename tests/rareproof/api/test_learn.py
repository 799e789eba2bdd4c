import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from rareproof import InputError
from simulate.estimators.learning import limits
from tests import oracle
from tests.commandline import run
from tests.reference import load, model_path

METHODS = ["ce", "amc", "asa", "vm"]
STARVED = {"rounds": 1, "learning_samples": 3}


def table_of(result):
    return result.learned._definition["schemes"]["learned"]


def codes(result):
    return {warning.code for warning in result.warnings}


def ladder(levels, back=1):
    """Each level has one way on and `back` ways to the start, so uniform rows seldom reach the top."""
    steps = [(level, level + 1, "eps") for level in range(levels)]
    steps += [(level, f"side {way}", 1) for level in range(1, levels) for way in range(back)]
    return rareproof.chain(
        [*steps, *((f"side {way}", 0, 1) for way in range(back))], initial=0, failed=[levels]
    )


@pytest.mark.parametrize("method", METHODS)
def test_each_learner_beats_balanced_biasing_a_hundredfold_on_the_queue(method):
    model = load("mm1b")
    result = rareproof.learn(model, method, eps="0.01", rng=1)
    assert result.at.value == pytest.approx(98 / (99**20 - 1), rel=1e-9, abs=0)
    assert 100 * result.at.variance < rareproof.exact(model, "bfb", eps="0.01").variance
    assert not result.warnings


@pytest.mark.parametrize("method", METHODS)
def test_learning_improves_on_the_likeliest_path(method):
    model = load("three_types")
    learned = rareproof.learn(model, method, eps="0.01", floor=0, rng=1).at
    assert 5 * learned.variance < rareproof.exact(model, "zva-path", eps="0.01").variance


@pytest.mark.parametrize("method", METHODS)
def test_a_likely_cycle_is_learned_where_balanced_biasing_has_infinite_variance(method):
    model = load("fast_cycle")
    assert rareproof.exact(model, "bfb", eps="0.01").variance == "infinite"
    assert rareproof.learn(model, method, eps="0.01", learning_samples=3000, rng=1).at.relative_error < 0.4


@pytest.mark.parametrize("floor", [0.02, 0.2])
def test_the_floor_is_about_the_squared_relative_error(floor):
    result = rareproof.learn(load("mm1b"), "amc", eps="0.01", floor=floor, rng=1)
    assert result.at.relative_error**2 == pytest.approx(floor, rel=0.05)


@settings(max_examples=40)
@given(
    oracle.chains(), st.sampled_from(METHODS), st.sampled_from(["1e-2", "1e-330"]), st.sampled_from([0, 0.1])
)
def test_a_starved_learner_drops_no_transition_of_a_chain(sample, method, eps, floor):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "ROUND_STEPS", 1000)
        learned = rareproof.learn(sample.model(), method, eps=eps, floor=floor, rng=0, **STARVED).learned
    assert rareproof.check(learned, "learned").properties["unbiased"].holds


@pytest.mark.parametrize("name", ["propagation", "deferred_repair", "three_types"])
@pytest.mark.parametrize("method", METHODS)
def test_weights_for_rules_drop_nothing_that_was_never_seen(name, method, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_STATES", 1)
    monkeypatch.setattr(limits, "STAGES", 2)
    result = rareproof.learn(load(name), method, eps="1e-3", rounds=1, learning_samples=1, rng=0)
    assert result.form == "rules"
    assert rareproof.check(result.learned, "learned").properties["unbiased"].holds


def test_cross_entropy_raises_the_rarity_when_uniform_rows_never_fail():
    result = rareproof.learn(ladder(30, back=3), "ce", eps="1e-3", learning_samples=2000, floor=0, rng=1)
    assert result.learning.stages >= 5
    assert result.at.relative_error < 0.3


@pytest.mark.parametrize("method", METHODS)
def test_nothing_underflows(method):
    result = rareproof.estimate(load("mm1b"), method, eps="1e-400", samples=10_000, rng=1)
    assert result.log10 == pytest.approx(-7600, abs=0.01)


@pytest.mark.parametrize(("name", "eps", "sizes"), [("mm1b", "0.1", {}), ("tandem", None, {"L": 8})])
@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_the_same_scheme_on_any_number_of_threads(name, eps, sizes, method, monkeypatch):
    monkeypatch.setattr("simulate.estimators.learning.paths._CALL_STEPS", 5_000_000)
    model = load(name, **sizes)
    tables = [
        table_of(
            rareproof.learn(model, method, eps=eps, learning_samples=1000, rounds=1, rng=3, threads=threads)
        )
        for threads in (1, 3)
    ]
    assert tables[0] == tables[1]


def test_cross_entropy_gets_the_tandem_queue_to_two_percent():
    result = rareproof.estimate(load("tandem"), "ce", rel_error=0.01, rng=1)
    assert result.estimate == pytest.approx(1.241763433e-9, rel=0.02, abs=0)
    assert result.trust == "checked" and not result.warnings


@pytest.mark.parametrize("method", ["amc", "asa"])
def test_a_basis_that_suits_the_model_is_used_and_one_that_starves_a_route_is_not(method):
    model, options = load("three_types"), {"eps": "1e-3", "rng": 1}
    good = rareproof.learn(
        model, method, basis=["min(cpu, disk, 2*power)", "cpu + disk + 2*power"], **options
    )
    assert "exp(" in table_of(good)["rules"]["cpu fails"]
    assert good.at.relative_error < rareproof.exact(model, "bfb", eps="1e-3").relative_error
    poor = rareproof.learn(model, method, basis=["cpu"], **options)
    assert "poor-basis" in codes(poor)
    assert poor.at.relative_error < 20


def test_weights_for_rules_keep_every_type_of_a_series_system_in_sight(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_STATES", 1)
    types = [
        {"name": f"c{i}", "count": 3, "failure_rate": f"{1 + i}*eps", "repair_rate": 1} for i in range(5)
    ]
    model = rareproof.system(
        types, up=" and ".join(f"c{i} > 0" for i in range(5)), repair="independent", eps="1e-3"
    )
    learned = rareproof.learn(model, "ce", rng=1).learned
    assert (
        rareproof.exact(learned, "learned").relative_error < 2 * rareproof.exact(model, "bfb").relative_error
    )


@pytest.mark.parametrize("name", ["three_types", "deferred_repair", "leaky_cycle"])
@pytest.mark.parametrize("method", ["ce", "amc", "asa"])
def test_intervals_cover_at_the_nominal_rate(name, method):
    """Three or more misses in 10 have probability 1.2%; benchmarks/learned_schemes.py has many more runs."""
    model = load(name)
    gamma = rareproof.exact(model, eps="1e-3").value
    results = [
        rareproof.estimate(
            model, method, eps="1e-3", samples=5000, learning_samples=3000, rng=seed, threads=1
        )
        for seed in range(10)
    ]
    assert sum(r.interval[0] <= gamma <= r.interval[1] for r in results) >= 8
    assert not any(r.warnings for r in results)


@pytest.mark.parametrize(
    ("measure", "time"),
    [("mttf", None), ("unavailability", None), ("unreliability", 1), ("unreliability", 1e5)],
)
@pytest.mark.parametrize("method", ["ce", "vm"])
def test_every_measure_works_with_a_learned_scheme(method, measure, time):
    model, options = load("propagation"), {"eps": "1e-3", "measure": measure, "time": time}
    result = rareproof.estimate(model, method, samples=50_000, rng=1, **options)
    error = math.sqrt(result.variance / result.samples)
    assert abs(result.estimate - rareproof.exact(model, **options).value) < 4 * error < 0.2 * result.estimate


def test_a_model_without_repair_has_a_learned_unreliability():
    model = rareproof.chain(
        [("ok", "a", "eps"), ("a", "down", "eps"), ("a", "safe", 1)], initial="ok", failed=["down"]
    )
    options = {"eps": "1e-3", "measure": "unreliability", "time": 5}
    result = rareproof.estimate(model, "amc", samples=50_000, rng=1, **options)
    assert result.estimate == pytest.approx(rareproof.exact(model, **options).value, rel=0.05)


def test_the_estimate_reports_its_learning_and_equals_that_of_the_saved_scheme(tmp_path):
    path, shared = tmp_path / "learned.toml", ("--eps", "1e-3", "--seed", 4)
    assert "Wrote" in run("learn", model_path("three_types"), "--method", "ce", "-o", path, *shared).out
    assert path.read_text().startswith(model_path("three_types").read_text())
    saved = run("estimate", path, "--method", "learned", "--samples", 1000, *shared, "--json").json
    command = "estimate", model_path("three_types"), "--method", "ce", "--samples", 1000, *shared
    direct = run(*command, "--rounds", 3, "--json").json
    assert (direct["estimate"], direct["samples"], direct["method"]) == (saved["estimate"], 1000, "ce")
    assert direct["learning"]["rounds"] == 3
    assert direct["learning"]["steps"] > direct["learning"]["samples"] >= 30_000
    assert "learning 3 rounds" in run(*command).text


def test_check_and_report_say_what_the_verdict_on_a_learned_scheme_means(tmp_path):
    path = tmp_path / "learned.toml"
    rareproof.learn(load("leaky_cycle"), "asa", path, eps="1/300", rng=1)
    assert "learned at ε = 0.003333" in run("check", path, "--scheme", "learned").text
    rareproof.report(rareproof.load(path), "learned", tmp_path / "report.md")
    assert "was learned at" in (tmp_path / "report.md").read_text()
    assert "learned at" not in run("check", path, "--scheme", "bfb").text


def test_a_scheme_with_infinite_variance_is_warned_of():
    options = {"eps": "1e-3", "rng": 1, **STARVED}
    assert "infinite-variance" in codes(rareproof.learn(load("fast_cycle"), "ce", **options))
    assert "infinite-variance" in codes(rareproof.estimate(load("fast_cycle"), "ce", samples=100, **options))
    assert not rareproof.estimate(load("fast_cycle"), "amc", eps="0.01", samples=10_000, rng=1).warnings


def test_paths_that_lead_only_in_the_limit_raise_no_alarm():
    steps = [(i, i + 1, "eps") for i in range(100)] + [(i, i - 1, 1) for i in range(1, 100)]
    result = rareproof.estimate(
        rareproof.chain(steps, initial=0, failed=[100]), "amc", eps="0.1", samples=5000, rng=1
    )
    assert result.estimate == pytest.approx(9e-100, rel=0.02, abs=0)
    assert not result.warnings


def test_a_sample_that_misses_the_variance_is_warned_of():
    result = rareproof.estimate(load("mm1b"), "ce", eps="0.01", samples=3000, rng=1, **STARVED)
    assert codes(result) & {"variance-unseen", "no-hits"}


def test_learning_ends_where_failure_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(limits, "STAGES", 3)
    monkeypatch.setattr(limits, "GROWTHS", 50)
    grows = {"name": "grows", "rate": 1, "set": {"x": "x + 1"}}
    model = rareproof.rules([{"name": "x", "initial": 0}], [grows], failed="x < 0")
    for method in METHODS:
        assert "learning-unsettled" in codes(rareproof.learn(model, method, learning_samples=10, rng=1))


def test_ctrl_c_keeps_what_was_learned():
    def interrupt(progress):
        raise KeyboardInterrupt

    result = rareproof.learn(load("mm1b"), "ce", eps="0.01", rng=1, progress=interrupt)
    assert codes(result) == {"interrupted"}
    assert rareproof.check(result.learned, "learned").properties["unbiased"].holds
    stopped = rareproof.estimate(load("mm1b"), "ce", eps="0.01", rng=1, progress=interrupt)
    assert (stopped.samples, stopped.interval, codes(stopped)) == (0, None, {"interrupted"})
    assert "interrupted" in str(stopped)


def test_a_models_own_scheme_named_ce_comes_first():
    steps = [("ok", "a", "eps"), ("a", "down", "eps"), ("a", "ok", 1)]
    model = rareproof.chain(steps, initial="ok", failed=["down"], schemes={"ce": {"base": "bfb"}})
    assert not hasattr(rareproof.estimate(model, "ce", eps="0.01", samples=100), "learning")


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("bridge", [], "for a Markov model"),
        ("mm1b", ["--method", "cee"], 'did you mean "ce"'),
        ("mm1b", ["--rounds", "0"], "rounds: it must be a whole number"),
        ("mm1b", ["--learning-samples", "1e9"], "at most 2,000,000"),
        ("mm1b", ["--floor", "2"], "floor: it must be from 0 to 1"),
        ("mm1b", ["--method", "amc", "--basis", "x"], "a chain has no variables"),
        ("mm1b", ["--eps", "2"], "is negative at eps"),
        ("tandem", ["--basis", "x1"], "basis functions are for amc and asa"),
        ("tandem", ["--method", "asa", "--basis", "x3"], 'unknown name "x3"'),
        ("tandem", ["--method", "asa", "--basis", "x1 * eps"], "not on eps"),
        ("tandem", ["--method", "asa", "--basis", "1 / (x1 - 2)"], "divides by zero"),
    ],
)
def test_bad_input_is_named(name, arguments, message, tmp_path):
    outcome = run("learn", model_path(name), "-o", tmp_path / "out.toml", "--eps", "0.01", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
    assert not (tmp_path / "out.toml").exists()


def test_other_faults_are_named():
    with pytest.raises(InputError, match="give its value"):
        rareproof.learn(load("mm1b"))
    with pytest.raises(InputError, match="belongs to the methods ce, amc, asa"):
        rareproof.estimate(load("mm1b"), "bfb", eps="0.01", rounds=3)
    safe = rareproof.chain([("ok", "a", 1), ("a", "ok", 1), ("down", "ok", 1)], initial="ok", failed=["down"])
    with pytest.raises(InputError, match="cannot fail"):
        rareproof.learn(safe)
    twins = [{"name": "step", "when": "x < 5", "rate": 1, "set": {"x": new}} for new in ("x + 1", "0")]
    with pytest.raises(InputError, match="different names"):
        rareproof.learn(
            rareproof.rules([{"name": "x", "initial": 0}], twins, failed="x > 3"), "amc", basis="x"
        )
