"""Validation of a product that is right: it is confirmed, or told that the sample is too small."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from rareproof import InputError, LimitError, validate
from rareproof.formats.parsing import parse_toml
from rareproof.formats.text import read_text
from rareproof.model.compiling import compile_model
from tests.commandline import run
from tests.reference import load, model_path

QUICK = {"samples": 4000, "runs": 40, "rng": 1}


def two_steps(second="eps", **keys):
    transitions = [("ok", "a", "eps"), ("a", "ok", "1"), ("a", "down", second)]
    return rareproof.chain(transitions, initial="ok", failed=["down"], **keys)


def test_the_database_is_confirmed_under_bfb_with_the_defaults():
    result = validate(load("database"), "bfb", rng=1)
    assert result.outcome == "confirmed"
    assert Fraction(1, 1000) in [point.eps for point in result.points]
    for name, order in (("gamma", 1), ("variance", 2), ("relative_error", 0)):
        slope = result.slopes[name]
        assert slope.predicted == order
        assert abs(slope.observed - slope.exact) < 2 * slope.uncertainty < 0.01
        assert slope.observed == pytest.approx(order, abs=0.02)
    for point in result.points:
        assert point.coverage.guaranteed < 0.88 < point.coverage.observed
        assert point.coverage.predicted == 0.95


def test_the_false_plateau_is_a_sample_too_small_and_the_path_is_named():
    result = validate(load("system_1"), "fb", rng=1)
    assert result.outcome == "sample-too-small"
    assert "2,2 → 1,2 → 0,2" in result.summary
    assert "false plateau" in result.summary
    first, *_, last = result.points
    assert first.outcome == "confirmed"
    assert last.witness.path == ("2,2", "1,2", "0,2")
    assert last.gamma.typical.value == pytest.approx(last.gamma.exact.value / 2, rel=0.01)
    assert last.coverage.observed < 0.1


def test_values_match_the_closed_form():
    # Under fb the score is p/0.8 with probability 0.8, where p = eps/(1 + eps).
    (point,) = validate(two_steps(), "fb", eps=["1/9"], **QUICK).points
    assert point.gamma.predicted.value == pytest.approx(1 / 9)
    assert point.gamma.exact.value == pytest.approx(0.1)
    assert point.variance.exact.value == pytest.approx(0.01 / 4)
    assert point.relative_error.exact.value == pytest.approx(0.5)
    assert point.gamma.observed.value == pytest.approx(0.1, rel=4 * 0.5 / 400)
    assert point.gamma.uncertainty == pytest.approx(1.96 * 0.5 / 400, rel=0.4)


@pytest.mark.parametrize(
    ("name", "scheme", "grid"),
    [("system_1", "fb", ["0.03", "0.01"]), ("bridge_uneven", "disjoint-paths", ["0.03", "0.01"])],
)
def test_confirming_a_bad_scheme_says_that_its_failure_is_what_was_confirmed(name, scheme, grid):
    result = validate(load(name), scheme, eps=grid, rng=1)
    assert result.outcome == "confirmed"
    assert "confirmed is the scheme's failure" in result.summary


def test_a_bias_contradicts_where_it_shows_and_is_never_confirmed():
    model = load("own_schemes")
    seen = validate(model, "blind", eps=["0.2"], **QUICK)
    unseen = validate(model, "blind", eps=["1e-3", "1e-9"], **QUICK)
    assert (seen.outcome, unseen.outcome) == ("contradicted", "sample-too-small")
    for result in (seen, unseen):
        assert "biased, as check predicted" in result.summary
        assert result.points[0].witness.path == ("ok", "a", "down")


def test_a_scheme_that_never_fails_is_contradicted():
    model = two_steps(schemes={"never": {"weights": [["a", "ok", "1"]]}})
    assert validate(model, "never", **QUICK).outcome == "contradicted"


@pytest.mark.parametrize(
    ("name", "scheme", "outcome", "words"),
    [
        ("own_schemes", "starved", "sample-too-small", "infinite"),
        ("own_schemes", "exact", "confirmed", "vanishes"),
        ("mm1b", "swap", "sample-too-small", "the variance rests on"),
        ("system_3", "fb", "sample-too-small", "the variance rests on the path 2,2 → 1,2 → 0,2"),
        ("system_1", "crude", "sample-too-small", "no failure at all"),
        ("bridge", "crude", "sample-too-small", "cut"),
    ],
)
def test_hard_cases_are_explained_and_not_contradicted(name, scheme, outcome, words):
    result = validate(load(name), scheme, **QUICK)
    assert result.outcome == outcome
    assert words in result.summary
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("rate", ["eps + 1e12*eps^2", "eps + eps^1.001", "eps + 1e200*eps^2"])
def test_an_eps_that_is_not_yet_asymptotic_contradicts_nothing(rate):
    result = validate(two_steps(rate), "bfb", eps=["1e-2", "1e-3"], **QUICK)
    assert result.outcome == "confirmed"
    gamma = result.points[-1].gamma
    assert gamma.exact.value > 1.9 * gamma.predicted.value


def test_the_default_grid_suits_the_orders_and_the_rates():
    def exponents(model):
        return [round(point.log10_eps) for point in validate(model, "bfb", **QUICK).points]

    assert exponents(two_steps("eps^(1/2)")) == [-4, -6, -8, -10, -12]
    assert exponents(two_steps("eps - 3000*eps^2", eps="1e-20")) == [-5, -6, -7, -8, -9, -20]


def test_the_default_grid_stops_where_cycles_get_long():
    assert len(validate(load("fast_cycle"), "crude", runs=10, rng=1).points) < 5


def test_a_model_without_eps_has_one_point_and_no_slopes():
    model = compile_model(parse_toml(read_text(Path(load("bridge_numeric").source))))  # With no eps found.
    for scheme in ("disjoint-paths", "crude"):
        result = validate(model, scheme, runs=40, rng=1)
        assert [point.eps for point in result.points] == [None]
        assert not result.slopes
        assert result.outcome == ("sample-too-small" if scheme == "crude" else "confirmed")


def test_a_model_that_cannot_fail_is_confirmed():
    chain = rareproof.chain(
        [("ok", "a", "eps"), ("a", "ok", "1"), ("b", "down", "1"), ("b", "ok", "1")],
        initial="ok",
        failed=["down"],
    )
    network = rareproof.network([("s", "t", "0"), ("s", "t", "eps")], terminals=["s", "t"])
    for model, scheme in ((chain, "bfb"), (network, "disjoint-paths"), (network, "crude")):
        result = validate(model, scheme, runs=10, rng=1)
        assert (result.outcome, result.summary) == (
            "confirmed",
            "The model cannot fail, and no replication did.",
        )


@pytest.mark.parametrize("failure", ["1 - eps", "1"])
def test_a_network_that_almost_always_fails_is_not_contradicted(failure):
    model = rareproof.network([("s", "t", failure)], terminals=["s", "t"])
    for grid in (["0.5", "0.1"], ["1e-15", "1e-30"]):
        assert validate(model, "crude", eps=grid, **QUICK).outcome in ("confirmed", "sample-too-small")


def test_values_below_the_range_of_floats_keep_their_logarithms():
    result = validate(load("system_1"), "bfb", eps=["1e-400", "1e-200"], **QUICK)
    assert result.outcome == "confirmed"
    last = result.to_dict()["points"][-1]
    assert last["log10_eps"] == pytest.approx(-400)
    assert last["gamma"]["observed"]["log10"] == pytest.approx(-800 + 0.30103, abs=0.02)
    assert "2e-800" in str(result)


def test_too_few_runs_confirm_nothing():
    result = validate(load("system_1"), "bfb", eps=["1e-3"], runs=2, rng=1)
    assert result.outcome == "sample-too-small"
    assert "more runs" in result.summary


def test_cut_cycles_are_not_held_against_the_predictions(monkeypatch):
    monkeypatch.setattr("simulate.limits.CYCLE_STEPS", 50)
    result = validate(load("fast_cycle"), "crude", eps=["1e-3"], **QUICK)
    assert result.outcome == "undecided"
    assert "cut" in result.summary


def test_a_seed_fixes_the_result_on_any_number_of_threads():
    one, three = (validate(load("system_1"), "bfb", threads=n, **QUICK).to_dict() for n in (1, 3))
    assert one == three


def test_progress_rises_to_the_end():
    fractions = []
    validate(two_steps(), "bfb", progress=lambda progress: fractions.append(progress.fraction), **QUICK)
    assert fractions == sorted(set(fractions))
    assert fractions[-1] == 1


RATES = st.builds(
    "{}*eps^({})".format, st.sampled_from([1, 3, 50, "1/7"]), st.sampled_from([0, "1/2", 1, 2, 3])
)
SIZES = st.tuples(st.sampled_from([2, 30, 1000]), st.sampled_from([2, 40]))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(RATES, min_size=6, max_size=6), st.sampled_from(["crude", "fb", "bfb"]), SIZES)
def test_no_random_chain_is_contradicted(rates, scheme, size):
    ends = [("ok", "a"), ("ok", "b"), ("a", "b"), ("b", "a"), ("a", "down"), ("b", "down")]
    transitions = [(*pair, rate) for pair, rate in zip(ends, rates, strict=True)]
    model = rareproof.chain([*transitions, ("a", "ok", "1")], initial="ok", failed=["down"])
    result = validate(model, scheme, eps=["0.5", "0.01", "1e-9"], samples=size[0], runs=size[1], rng=1)
    assert result.outcome in ("confirmed", "sample-too-small"), result.summary


CHANCES = st.sampled_from(["0", "1", "1/2", "eps", "3*eps", "eps^2", "eps^(1/2)", "1 - eps"])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(CHANCES, min_size=5, max_size=5), st.sampled_from(["crude", "disjoint-paths"]))
def test_no_random_network_is_contradicted(chances, method):
    links = [(*ends, chance) for ends, chance in zip(["sa", "sb", "ab", "at", "bt"], chances, strict=True)]
    model = rareproof.network(links, terminals=["s", "t"])
    result = validate(model, method, eps=["0.2", "1e-9"], runs=30, rng=1)
    assert result.outcome in ("confirmed", "sample-too-small"), result.summary


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ({"eps": []}, InputError, "at least one"),
        ({"eps": ["0"]}, InputError, "above 0"),
        ({"eps": ["1e-9", "0.9"]}, InputError, "negative at eps = 0.9"),
        ({"eps": [f"1/{n}" for n in range(10, 200)]}, LimitError, "at most 100"),
        ({"runs": 1}, InputError, "runs: it takes at least 2"),
        ({"runs": "1e9"}, LimitError, "runs"),
        ({"samples": 2.5}, InputError, "samples"),
        ({"threads": 0}, InputError, "threads"),
    ],
)
def test_bad_options_are_refused(keys, error, words):
    with pytest.raises(error, match=words):
        validate(two_steps("eps - 2*eps^2"), "bfb", **keys)


@pytest.mark.parametrize(
    ("name", "scheme", "eps", "outcome", "code"),
    [
        ("system_1", "bfb", "1e-2,1e-4", "confirmed", 0),
        ("system_1", "fb", "1e-2,1e-8", "sample-too-small", 0),
        ("own_schemes", "blind", "0.2", "contradicted", 1),
    ],
)
def test_the_command_exits_with_1_only_when_contradicted(name, scheme, eps, outcome, code):
    command = "validate", model_path(name), "--scheme", scheme, "--eps", eps, "--runs", 40, "--seed", 1
    data, text = run(*command, "--json"), run(*command)
    assert (data.code, text.code) == (code, code)
    assert (data.json["format"], data.json["outcome"]) == (1, outcome)
    assert f": {outcome.replace('-', ' ')}. {data.json['summary']}" in text.text
