import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

import rareproof
from simulate.estimators.learning import limits
from tests.commandline import run
from tests.reference import load, model_path

#: Two unlike types share one repairer, who serves a first. Three units down are a failure.
RATES = np.array([0.02, 0.005, 1.0, 0.3])
MOVES = [(1, 0), (0, 1), (-1, 0), (0, -1)]


def workshop():
    rules = [
        {"name": "a fails", "rate": "2*eps", "set": {"a": "a + 1"}},
        {"name": "b fails", "rate": "eps/2", "set": {"b": "b + 1"}},
        {"name": "a is repaired", "when": "a > 0", "rate": 1, "set": {"a": "a - 1"}},
        {"name": "b is repaired", "when": "a == 0 and b > 0", "rate": "0.3", "set": {"b": "b - 1"}},
    ]
    return rareproof.rules([{"name": n, "initial": 0} for n in "ab"], rules, failed="a + b >= 3", eps="0.01")


def workshop_moment(weights):
    """E[Z²] with a weight for each rule, by a dense solve. Under the rates themselves it is γ."""
    states = [state for state in itertools.product(range(3), repeat=2) if sum(state) < 3]
    inner, failing = np.zeros((len(states), len(states))), np.zeros(len(states))
    for row, (a, b) in enumerate(states):
        enabled = np.array([True, True, a > 0, a == 0 and b > 0])
        terms = (RATES / RATES[enabled].sum()) ** 2 / (weights / weights[enabled].sum())
        for rule in np.flatnonzero(enabled):
            target = a + MOVES[rule][0], b + MOVES[rule][1]
            if sum(target) == 3:
                failing[row] += terms[rule]
            elif any(target):
                inner[row, states.index(target)] = terms[rule]
    if np.abs(np.linalg.eigvals(inner)).max() >= 1:
        return math.inf
    return np.linalg.solve(np.eye(len(states)) - inner, failing)[0]


def variance(model, method, **options):
    learned = rareproof.learn(model, method, floor=0, threads=1, **options).learned
    found = rareproof.exact(learned, "learned", eps=options.get("eps")).variance
    return math.inf if found == "infinite" else found


def test_weights_for_rules_reach_the_least_variance_of_their_family(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_STATES", 1)
    square = workshop_moment(RATES) ** 2
    best = minimize(lambda x: workshop_moment(np.exp([0, *x])) / square, [0, -1, -1], method="Nelder-Mead")
    least = (best.fun - 1) * square
    assert 0.999 * least < variance(workshop(), "vm", rng=1) < 1.01 * least
    assert variance(workshop(), "ce", rng=1) > 1.03 * least


def test_a_table_approaches_the_zero_variance_scheme():
    """The gambler's ruin: μ(x) is proportional to 2^x − 1 when the odds are 2 to 1 against a step up."""
    steps = [(x, x + 1, 1) for x in range(5)] + [(x, x - 1, 2) for x in range(1, 5)]
    model = rareproof.chain(steps, initial=0, failed=[5])
    few, many = (rareproof.learn(model, "vm", learning_samples=n, floor=0, rng=1) for n in (200, 20_000))
    assert many.at.variance < few.at.variance / 10
    assert many.at.variance < 1e-4 / 31**2
    weights = {(x, y): float(w) for x, y, w in many.learned._definition["schemes"]["learned"]["weights"]}
    for x in range(1, 5):
        assert weights[str(x), str(x + 1)] == pytest.approx((2 ** (x + 1) - 1) / (3 * (2**x - 1)), abs=0.005)


def test_it_beats_cross_entropy_on_a_series_system_in_both_forms(monkeypatch):
    model, options = load("three_types"), {"eps": "1e-3", "learning_samples": 4000, "rng": 1}
    assert 2 * variance(model, "vm", **options) < variance(model, "ce", **options)
    monkeypatch.setattr(limits, "TABLE_STATES", 1)
    assert 2 * variance(model, "vm", **options) < variance(model, "ce", **options)


@pytest.mark.parametrize("seed", range(3))
def test_a_likely_cycle_keeps_a_finite_variance_with_few_samples(seed):
    """The cycle has a step of probability 1, and is left once in 500 rounds."""
    steps = [("ok", "a", 1), ("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
    model = rareproof.chain([*steps, ("b", "ok", "eps"), ("c", "down", "eps")], initial="ok", failed=["down"])
    options = {"eps": "1e-3", "learning_samples": 20, "rounds": 1, "rng": seed}
    assert variance(model, "ce", **options) == math.inf
    assert variance(model, "vm", **options) < 1


def test_rows_too_rare_to_show_in_the_sample_do_not_drift():
    types = [
        {"name": f"c{i}", "count": 3, "failure_rate": f"{1 + i}*eps", "repair_rate": 1 + 0.37 * (i % 3)}
        for i in range(4)
    ]
    model = rareproof.system(types, up="c0 * c1 * c2 * c3 > 0", repair="independent", eps="1e-3")
    assert rareproof.learn(model, "vm", learning_samples=1000, floor=0, rng=0).at.relative_error < 0.3


@pytest.mark.parametrize("table_states", [2000, 1])
def test_estimates_lie_within_four_exact_standard_errors(table_states, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_STATES", table_states)
    options = {"learning_samples": 1000, "rng": 2}
    exact = rareproof.exact(rareproof.learn(workshop(), "vm", **options).learned, "learned").variance
    result = rareproof.estimate(workshop(), "vm", samples=20_000, **options)
    assert abs(result.estimate - workshop_moment(RATES)) < 4 * math.sqrt(exact / 20_000)


def test_weights_for_rules_do_not_underflow(monkeypatch):
    """Each further failure has the rate 2.5ε, against a repair at 1 while an a is down and at 0.3 if not."""
    coefficient = 0.8 * 2.5**2 + 0.2 * (2 / 0.3 * 2.5 + 0.5 / 0.3 * 2.5 / 0.3)
    monkeypatch.setattr(limits, "TABLE_STATES", 1)
    result = rareproof.learn(workshop(), "vm", eps="1e-300", learning_samples=1000, rng=1)
    at = rareproof.exact(result.learned, "learned", eps="1e-300")
    assert at.log10 == pytest.approx(-600 + math.log10(coefficient), abs=1e-9)
    assert at.relative_error < 1


def test_the_pool_outlives_a_renumbering_and_keeps_to_its_limits(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_STATES", 1)
    usual = variance(workshop(), "vm", rng=1)
    monkeypatch.setattr(
        "simulate.estimators.learning.frontier.Frontier.make_room", lambda chain: chain.clear()
    )
    monkeypatch.setattr("simulate.estimators.learning.paths._TRAIL_STEPS", 1000)
    monkeypatch.setattr(limits, "POOL_ENTRIES", 4000)
    monkeypatch.setattr(limits, "POOL_ROUNDS", 2)
    assert variance(workshop(), "vm", rng=1) == pytest.approx(usual, rel=0.05, abs=0)


def test_validate_repeats_the_learning():
    result = rareproof.validate(workshop(), "vm", eps=["1e-2", "1e-6"], runs=2, learning_samples=300, rng=1)
    assert all(point.relative_error.largest < 0.5 for point in result.points)


def test_saved_runs_merge_and_a_basis_is_refused(tmp_path):
    command = "estimate", model_path("leaky_cycle"), "--method", "vm", "--eps", "0.01", "--samples", 2000
    paths = [tmp_path / f"{seed}.json" for seed in (1, 2)]
    for seed, path in enumerate(paths):
        assert run(*command, "--learning-samples", 300, "--seed", seed, "--save", path).code == 0
    merged = run("merge", *paths, "--json").json
    assert (merged["method"], merged["samples"]) == ("vm", 4000)
    refused = run("estimate", model_path("tandem"), "--method", "vm", "--basis", "x1")
    assert refused.code == 2 and "basis functions are for amc and asa" in refused.err
