"""Splitting and RESTART as a user meets them: options, warnings, limits and the command."""

import math
from dataclasses import replace

import pytest

import rareproof
from simulate.estimators.splitting import limits
from simulate.estimators.splitting.variance_analysis import VarianceAnalysis
from simulate.methods.splitting.options import Restart, Splitting
from tests.commandline import run
from tests.reference import ROOT

MODELS = ROOT / "examples" / "models"
TANDEM, GAMMA = MODELS / "tandem.toml", 1.241763433e-09
GOOD = [None, "(x2 + min(0, x2 + x1 - L)) / 2", "x2 + min(x1, L - x2 - 1) * (1 - x2 / L)", "x1 + x2"]


@pytest.fixture(scope="module")
def tandem():
    return rareproof.load(TANDEM)


def codes(result):
    return {warning.code for warning in result.warnings}


def message(result, code):
    return next(warning.message for warning in result.warnings if warning.code == code)


def test_tandem_needs_no_tuning(tandem):
    result = rareproof.estimate(tandem, "restart", rel_error=0.05, rng=1)
    assert not result.warnings
    assert result.interval[1] <= 1.05 * result.estimate
    assert result.estimate == pytest.approx(GAMMA, rel=0.09)
    assert all(math.exp(-3) < level.probability < math.exp(-1) for level in result.levels)
    for below, level in zip(result.levels, result.levels[1:], strict=False):
        assert level.retrials == pytest.approx((below.probability * level.probability) ** -0.5, rel=0.25)
    assert sum(level.variance_share for level in result.levels) == pytest.approx(1)
    assert sum(level.steps for level in result.levels) == result.work.main + result.work.retrials


@pytest.mark.parametrize("kind", [Restart, Splitting])
@pytest.mark.parametrize("importance", ["x2", *GOOD])
def test_only_the_second_queue_alone_is_a_poor_importance_function(tandem, kind, importance):
    result = rareproof.estimate(tandem, kind(importance=importance), samples=30_000, rng=1)
    assert codes(result) == ({"poor-importance"} if importance == "x2" else set())


@pytest.mark.parametrize("method", ["restart", "splitting", Splitting(variant="fixed-splitting")])
@pytest.mark.parametrize("stop", [{"samples": 50_001}, {"rel_error": 0.1}])
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(method, stop):
    model = rareproof.load(MODELS / "mm1b.toml")
    one, three, other = (
        replace(rareproof.estimate(model, method, eps=0.3, rng=seed, threads=threads, **stop), seconds=0)
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert one == three
    assert one.estimate != other.estimate
    assert one.samples == stop.get("samples", one.samples)


@pytest.mark.parametrize("importance", ["x2", GOOD[1]])
def test_the_sample_alone_tells_a_poor_function_where_there_is_no_analysis(tandem, importance, monkeypatch):
    monkeypatch.setattr(VarianceAnalysis, "of", lambda listing: None)
    result = rareproof.estimate(tandem, Restart(importance=importance), samples=100_000, rng=1)
    assert codes(result) == ({"poor-importance"} if importance == "x2" else set())


def test_ctrl_c_returns_what_was_gathered(tandem):
    def interrupt(progress):
        if progress.samples > 10_000:
            raise KeyboardInterrupt

    result = rareproof.estimate(tandem, "restart", samples=1e12, rng=1, progress=interrupt)
    assert "interrupted" in codes(result)
    assert result.estimate == pytest.approx(GAMMA, rel=0.5)


def test_seconds_end_a_run_in_the_middle_of_a_repetition():
    method = Splitting(effort=limits.EFFORT, roulette=False)
    result = rareproof.estimate(rareproof.load(MODELS / "mm1b.toml"), method, eps=0.01, seconds=1e-3, rng=1)
    assert result.repetitions <= 1
    assert result.interval is None
    assert str(result)


def test_few_repetitions_get_students_interval_and_a_warning(tandem):
    result = rareproof.estimate(tandem, Splitting(effort=4000), samples=12_000, rng=1)
    error = math.sqrt(result.variance / result.samples)
    assert result.interval[1] - result.estimate == pytest.approx(4.303 * error, rel=1e-3)
    assert "3 of the 3 independent repetitions" in message(result, "few-hits")


def test_an_explosion_is_foreseen(tandem):
    with pytest.raises(rareproof.LimitError, match=r"would explode.*use about [5-9]\.?\d? retrials"):
        rareproof.estimate(tandem, Restart(retrials=500), rng=1)


def test_a_population_that_outgrows_its_limit_is_reported(tandem, monkeypatch):
    monkeypatch.setattr(limits, "REPETITION_WORK", 300_000)
    with pytest.raises(rareproof.LimitError, match=r"population exploded.*fewer retrials"):
        rareproof.estimate(tandem, Restart(retrials=24), samples=10_000, rng=1)


@pytest.mark.parametrize(
    ("method", "samples", "code", "advice"),
    [
        (Restart(retrials=15), 500, "explosion", "fewer retrials"),
        (Restart(retrials=3), 200_000, "died-out", "more retrials"),
        (Restart(retrials=1), 2000, "died-out", "more retrials"),
        (Splitting(effort=10), 5000, "died-out", "an effort above 10"),
    ],
)
def test_an_unbalanced_population_is_reported_with_what_to_change(tandem, method, samples, code, advice):
    result = rareproof.estimate(tandem, method, samples=samples, rng=1)
    assert advice in message(result, code)
    assert result.hits or ("no-hits" in codes(result) and result.interval is None)


@pytest.mark.parametrize("eps", [1e-5, 1e-12])
def test_a_step_that_no_threshold_can_divide_is_named(eps, monkeypatch):
    monkeypatch.setattr(limits, "PILOT_LEVEL_WORK", 2_000_000)
    result = rareproof.estimate(
        rareproof.load(MODELS / "spares.toml"), "restart", eps=eps, samples=1e5, rng=1
    )
    assert "no threshold can divide" in message(result, "indivisible-step")


def test_an_importance_that_does_not_lead_to_failure_ends_the_pilot(tandem, monkeypatch):
    monkeypatch.setattr(limits, "LEVELS", 12)
    result = rareproof.estimate(tandem, Restart(importance="x1"), samples=1000, rng=1)
    assert {"pilot-limit", "poor-importance", "no-hits"} <= codes(result)


@pytest.mark.parametrize("method", ["restart", "splitting"])
def test_certain_and_impossible_failure(method, monkeypatch):
    monkeypatch.setattr(limits, "PILOT_LEVEL_WORK", 10_000)
    certain = rareproof.chain([["a", "b", 1], ["b", "c", 1]], initial="a", failed=["c"])
    result = rareproof.estimate(certain, method, samples=5000, rng=1)
    assert (result.estimate, result.interval[1]) == (1, 1)
    assert 0.99 < result.interval[0] < 1
    for transitions in ([["a", "b", 1], ["b", "a", 1], ["c", "a", 1]], [["c", "a", 1]]):
        never = rareproof.chain(transitions, initial="a", failed=["c"])
        result = rareproof.estimate(never, method, samples=5000, rng=1)
        assert (result.estimate, result.interval) == (0, None)


def test_cycles_that_never_end_are_refused(monkeypatch):
    trap = rareproof.chain(
        [["a", "b", 1], ["a", "f", 1], ["b", "c", 1], ["c", "b", 1]], initial="a", failed=["f"]
    )
    with pytest.raises(rareproof.InputError, match="never ends"):
        rareproof.estimate(trap, "restart")
    with pytest.raises(rareproof.InputError, match="cannot return to the initial one"):
        rareproof.estimate(rareproof.load(MODELS / "triads.toml"), "restart", measure="unavailability")
    monkeypatch.setattr(limits, "REPETITION_WORK", 100_000)
    monkeypatch.setattr(limits, "LISTED_TRANSITIONS_IF_FAR", 0)
    rule = {"name": "up", "rate": 1, "set": {"n": "n + 1"}}
    runaway = rareproof.rules([{"name": "n", "initial": 0}], [rule], failed="n < 0")
    with pytest.raises(rareproof.LimitError, match="had not ended"):
        rareproof.estimate(runaway, "splitting")


def test_the_command_gives_every_field_and_a_plot(tmp_path):
    flags = (
        "--importance",
        "x1 + x2",
        "--levels",
        "4,8,12,16,20,24,27",
        "--retrials",
        "14",
        "--hysteresis",
        "1",
    )
    outcome = run(
        "estimate", TANDEM, *flags, "--samples", "2e4", "--seed", "1", "--plot", tmp_path / "a.png", "--json"
    )
    found = outcome.json
    assert (outcome.code, found["method"], found["samples"], found["seed"]) == (0, "restart", 20_000, 1)
    assert found["interval"][0] < found["estimate"] == pytest.approx(GAMMA, rel=0.3)
    assert 0 < found["hits"] <= found["repetitions"] < found["samples"]
    assert [(level["threshold"], level["retrials"]) for level in found["levels"][:2]] == [
        (None, None),
        (4, 14),
    ]
    assert found["tail"][-1]["importance"] == 30
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_prints_the_levels_and_the_gain():
    out = run(
        "estimate", TANDEM, "--variant", "fixed-splitting", "--no-roulette", "--samples", "1e4", "--seed", "1"
    ).out
    assert all(text in out for text in ("fixed-splitting", "of variance", "gain over crude", "in theory"))


@pytest.mark.parametrize(
    ("model", "flags", "cause"),
    [
        ("tandem", "--importance x3", 'unknown name "x3"'),
        ("tandem", "--importance 1/(x2-2)", "has no value in state"),
        ("tandem", "--levels 3,2", "above the last"),
        ("tandem", "--levels a", "levels: expected a number"),
        ("tandem", "--retrials 0.5", "from 1 to"),
        ("tandem", "--retrials 2,3", "one number for each"),
        ("tandem", "--effort 0", "effort: it must be a whole number"),
        ("tandem", "--hysteresis -1", "hysteresis: it must be a whole number"),
        ("tandem", "--variant fixed-efort", 'did you mean "fixed-effort"'),
        ("tandem", "--method splitting --retrials 3", "fixed effort has none"),
        ("tandem", "--method restart --effort 3", "--effort does not apply"),
        ("tandem", "--method bfb --importance x2", "--importance belongs to"),
        ("tandem", "--method restart --bias 0.5", "takes no bias"),
        ("tandem", "--plot a.txt", "must end in .png"),
        ("bridge", "--method restart --eps 0.1", "a network has none"),
        ("system_1", "--importance state --eps 0.1", "is not a whole number"),
        ("mm1b", "--method restart", "give its value"),
        ("mm1b", "--method restart --eps 1e-400", "the limit for splitting"),
    ],
)
def test_bad_options_are_refused_with_the_cause(model, flags, cause):
    outcome = run("estimate", MODELS / f"{model}.toml", *flags.split(), "--samples", "1000")
    assert outcome.code == 2
    assert cause in " ".join(outcome.err.split())


def test_compare_shows_that_biasing_wins_on_a_highly_reliable_system():
    model = rareproof.load(MODELS / "spares.toml")
    tables = {eps: rareproof.compare(model, eps=eps) for eps in (1e-2, 1e-3, 1e-9)}
    work = {eps: {each.scheme: each.work for each in table.schemes} for eps, table in tables.items()}
    for name in ("restart", "splitting"):
        assert work[1e-3]["bfb"] < work[1e-3][name] / 100 < work[1e-3]["crude"] / 1e4
        assert 5 < work[1e-3][name] / work[1e-2][name] < 20
        assert work[1e-9][name] is None
    assert "No threshold can divide a step" in " ".join(tables[1e-9].notes)
    assert rareproof.compare(model, eps=1e-2) == tables[1e-2]


def test_compare_recommends_what_estimate_uses_on_a_queue(tandem, monkeypatch):
    monkeypatch.setattr("simulate.methods.comparison.method_names", lambda _: ["crude", "bfb"])
    table = rareproof.compare(tandem)
    assert (table.recommended, table.schemes[0].scheme) == ("exact", "restart")
    assert 2e8 < table.schemes[0].work < 5e8
    assert "divide" not in " ".join(table.notes)
    monkeypatch.setattr("asymptotics.analyzer.markov.MarkovAnalyzer.solve_quickly", lambda *_: None)
    table = rareproof.compare(tandem)
    assert table.recommended == table.schemes[0].scheme == "guided"
    assert table.schemes[0].measured and table.schemes[0].work < 2e8


def slow_queue(entry, rate):
    """A queue of 12 places that may stop for a long time when it holds `entry`."""
    rules = [
        {"when": "x < 12 and z == 0", "rate": "1", "set": {"x": "x + 1"}},
        {"when": "x > 0 and z == 0", "rate": "2", "set": {"x": "x - 1"}},
        {"when": f"x == {entry} and z == 0", "rate": rate, "set": {"z": "1"}},
        {"when": "z == 1", "rate": "1e-9", "set": {"z": "0"}},
    ]
    return rareproof.rules(
        variables=[{"name": name, "initial": 0} for name in "xz"],
        rules=[{"name": f"rule {index}", **rule} for index, rule in enumerate(rules)],
        failed="x >= 12",
    )


@pytest.mark.parametrize("method", ["restart", "splitting"])
@pytest.mark.parametrize(
    ("entry", "measure", "missed"),
    [
        # A cycle spends 1/2^x at x while the queue runs, and ten times as long stopped.
        (1, "mttf", "length of a cycle is at least 7,"),
        (1, "unavailability", "length of a cycle is at least 7,"),
        (12, "unavailability", "down time of a cycle is at least 0.0026"),
    ],
)
def test_a_rare_path_into_a_slow_state_is_reported(method, entry, measure, missed):
    asked = {"measure": measure, "samples": 20_000, "rng": 1}
    result = rareproof.estimate(slow_queue(entry, "1e-8"), method, **asked)
    assert missed in message(result, "paths-unseen")
    assert not rareproof.estimate(slow_queue(entry, "1e-14"), method, **asked).warnings
