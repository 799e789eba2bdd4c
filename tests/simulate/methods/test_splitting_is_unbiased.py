"""Every variant of splitting against exact values, and the coverage of its intervals."""

import math

import numpy as np
import pytest

import rareproof
from simulate.methods.splitting.options import Restart, Splitting
from tests.reference import ROOT

METHODS = {
    "restart": lambda **given: Restart(**given),
    "hysteresis": lambda **given: Restart(hysteresis=1, **given),
    "fixed splitting": lambda **given: Splitting(variant="fixed-splitting", roulette=False, **given),
    "fixed splitting, roulette": lambda **given: Splitting(variant="fixed-splitting", **given),
    "even": lambda retrials=None, **given: Splitting(roulette=False, **given),
    "random, roulette": lambda retrials=None, **given: Splitting(variant="fixed-effort-random", **given),
}
MEASURES = [{}, {"measure": "mttf"}, {"measure": "unavailability"}, {"measure": "unreliability", "time": 3}]


def random_chain(seed):
    """Jumps up and down across several thresholds, and a failed state, 1, that lies below all of them."""
    rng, transitions = np.random.default_rng(seed), [["0", "2", 1], ["1", "0", 1], ["9", "5", 1]]
    for state in range(2, 9):
        transitions += [
            [str(state), str(state + 1), 0.5],
            [str(state), str(state - 1 if state > 2 else 0), 2],
        ]
        for target in rng.choice(10, 3, replace=False).tolist():
            rate = rng.integers(1, 10) / (500 if target == 1 else 40 if target > state else 8)
            transitions.append([str(state), str(target), float(rate)])
    transitions += [["3", "1", 0.004], ["2", "7", 0.03]]
    return rareproof.chain(transitions, initial="0", failed=["1", "9"])


def deviation(result, truth):
    return (result.estimate - truth) / math.sqrt(result.variance / result.samples)


def queue(places, rate, **keys):
    return rareproof.rules(
        [{"name": "n", "initial": 0, "min": 0, "max": places}],
        [
            {"name": "in", "when": f"n < {places}", "rate": rate, "set": {"n": "n + 1"}},
            {"name": "out", "when": "n > 0", "rate": 0.5, "set": {"n": "n - 1"}},
        ],
        failed=f"n == {places}",
        **keys,
    )


@pytest.mark.parametrize("name", METHODS)
def test_random_chains_with_long_jumps_and_failure_below_the_top(name):
    deviations = []
    for seed in range(4):
        model = random_chain(seed)
        for asked in MEASURES:
            given = {"importance": "state", "levels": [3, 4, 5, 7, 8], "retrials": [2, 1.5, 1, 3, 2.25]}
            method = METHODS[name](**(given if seed else {}))
            result = rareproof.estimate(model, method, samples=60_000, rng=len(deviations), **asked)
            deviations.append(deviation(result, rareproof.exact(model, **asked).value))
            assert result.interval[1] < 1.1 * result.estimate
    assert max(map(abs, deviations)) < 4
    assert abs(np.mean(deviations)) < 3.5 / math.sqrt(len(deviations))
    assert 0.45 < np.std(deviations) < 1.6


@pytest.mark.parametrize("variant", ["fixed-effort", "fixed-effort-random"])
def test_fixed_effort_is_unbiased_with_three_trajectories_a_level(variant):
    model, method = (
        random_chain(5),
        Splitting(variant=variant, effort=3, importance="state", levels=[3, 5, 7]),
    )
    result = rareproof.estimate(model, method, samples=300_000, rng=1)
    assert abs(deviation(result, rareproof.exact(model).value)) < 3.5


@pytest.mark.parametrize("name", METHODS)
def test_the_tail_is_right_at_every_point(name):
    """With ρ = 0.4, the time at n is as ρ^n, and a cycle reaches n with the gambler's probability."""
    model, method = queue(14, 0.2), METHODS[name](importance="n")
    mass = 0.4 ** np.arange(15)
    truths = {
        "unavailability": lambda n: mass[n:].sum() / mass.sum(),
        "gamma": lambda n: 1.5 / (2.5**n - 1),
    }
    for measure, truth in truths.items():
        result = rareproof.estimate(model, method, measure=measure, samples=100_000, rng=2)
        assert [point.importance for point in result.tail][-13:] == list(range(2, 15))
        assert result.tail[-1].probability == pytest.approx(result.estimate)
        for point in result.tail:
            expected = truth(int(point.importance))
            assert point.probability == pytest.approx(expected, rel=2 * point.rel_error + 1e-12)


@pytest.mark.parametrize("method", ["restart", "splitting"])
@pytest.mark.parametrize("time", [None, "discrete"])
@pytest.mark.parametrize("horizon", [12, 1500])
def test_unreliability_by_a_near_and_a_distant_time(method, time, horizon):
    model, asked = queue(8, 0.1, time=time), {"measure": "unreliability", "time": horizon}
    result = rareproof.estimate(model, method, samples=100_000 // (1 + horizon // 100), rng=3, **asked)
    assert abs(deviation(result, rareproof.exact(model, **asked).value)) < 3.5
    assert result.interval[1] < 1.4 * result.estimate


def test_restart_splits_every_excursion_of_a_long_path():
    result = rareproof.estimate(
        queue(16, 0.2), "restart", measure="unreliability", time=5000, samples=200, rng=1
    )
    assert result.work.retrials > result.work.main / 2
    assert result.interval[1] < 1.2 * result.estimate


def test_a_probability_of_1e_minus_400_does_not_underflow():
    model = queue(400, 0.05)
    method = Restart(importance="n", levels=range(2, 400), retrials=10)
    result = rareproof.estimate(model, method, samples=20_000, rng=1)
    assert result.estimate == 0
    assert result.log10 == pytest.approx(math.log10(9) - 400, abs=0.4)
    assert result.log10_interval[1] > result.log10 == pytest.approx(result.tail[-1].log10)
    assert "e-40" in str(result) or "e-399" in str(result)


@pytest.mark.parametrize("method", ["restart", "splitting"])
def test_intervals_cover_though_trajectories_share_ancestors(method):
    model = rareproof.load(ROOT / "examples" / "models" / "mm1b.toml")
    truth, runs = rareproof.exact(model, eps=0.4).value, 60
    results = [rareproof.estimate(model, method, eps=0.4, samples=4000, rng=seed) for seed in range(runs)]
    assert sum(result.interval[0] <= truth <= result.interval[1] for result in results) >= 52
    assert 0.75 < np.std([deviation(result, truth) for result in results]) < 1.25


def test_the_measured_gain_is_against_crudes_exact_variance_and_length():
    """A cycle of this queue has 2/(1 − ρ) steps, less the few that failure cuts off."""
    model = queue(14, 0.2)
    result, gamma = rareproof.estimate(model, "restart", samples=300_000, rng=1), rareproof.exact(model).value
    ours = result.variance * (result.work.main + result.work.retrials) / result.samples
    assert 10**result.log10_gain == pytest.approx(gamma * (2 / 0.6) / ours, rel=0.06)
    assert 10**result.log10_theoretical_gain == pytest.approx(
        4 / (gamma * (math.e * math.log(gamma)) ** 2), rel=0.06
    )


def test_each_levels_share_of_the_variance_is_that_of_its_binomial():
    """Every entrance state is the same here, so a level adds (1 − p)/p to the relative variance."""
    method = Splitting(importance="n", levels=[2, 6, 7], effort=400, roulette=False)
    result = rareproof.estimate(queue(9, 0.25), method, samples=1_000_000, rng=1)
    reach = [1 / (2**n - 1) for n in (1, 2, 6, 7, 9)]
    chances = np.array(reach[1:]) / reach[:-1]
    parts = 1 / chances - 1
    assert [level.probability for level in result.levels] == pytest.approx(chances, rel=0.01)
    assert [level.variance_share for level in result.levels] == pytest.approx(parts / parts.sum(), abs=0.03)
    assert result.variance == pytest.approx(parts.sum() * reach[-1] ** 2, rel=0.1)
    assert {level.trajectories for level in result.levels} == {1_000_000}
