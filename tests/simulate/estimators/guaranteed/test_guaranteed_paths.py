from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import linalg

import rareproof
from asymptotics.algebra.values import Values, wide
from asymptotics.errors import LimitError
from asymptotics.explicit.path_sums import PathSums
from asymptotics.explicit.wide_arrays import WideArray
from simulate.estimators.guaranteed import growth, supersolution
from simulate.estimators.guaranteed.growth import crude, explored
from simulate.estimators.guaranteed.supersolution import Horizon
from simulate.steppers import table
from simulate.steppers.row.engine import RowEngine
from simulate.steppers.rules.engine import RulesEngine
from simulate.steppers.table import TableEngine
from tests import oracle
from tests.simulate.models import random_repairable, rules

EPS = Fraction(1, 5)


def generator(model, eps):
    """The dense matrix of rates, with the initial state first and all failed ones last."""
    states, moves = [model.initial], []
    for state in states:
        for target, rate, *_ in model.transitions(state):
            if not model.is_failed(target) and target not in states:
                states.append(target)
            place = -1 if model.is_failed(target) else states.index(target)
            moves.append((states.index(state), place, float(Values(eps)(rate))))
    matrix = np.zeros((len(states) + 1,) * 2)
    for source, target, rate in moves:
        matrix[source, target] += rate
    return matrix - np.diag(matrix.sum(axis=1))


def truth(model, eps, horizon):
    matrix = generator(model, eps)
    if horizon is None:
        failing = np.linalg.solve(-matrix[1:-1, 1:-1], matrix[1:-1, -1])
        return (matrix[0, 1:-1] @ failing + matrix[0, -1]) / -matrix[0, 0]
    if horizon.counts_steps:
        return np.linalg.matrix_power(matrix + np.eye(len(matrix)), int(horizon.time))[0, -1]
    return linalg.expm(matrix * horizon.time)[0, -1]


def assert_binomial(found, value, samples=20_000):
    sampler = found.sampler
    assert found.lower <= value * (1 + 1e-12) <= sampler.bound * (1 + 2e-12)
    tally, chance = sampler.run_block(1, 0, samples), min(float(value / sampler.bound), 1)
    assert abs(tally.hits - samples * chance) <= 4.5 * (samples * chance * (1 - chance)) ** 0.5 + 1e-3
    assert abs(tally.mean * samples - tally.hits * sampler.bound) <= 1e-9 * sampler.bound


@settings(max_examples=30)
@given(oracle.chains())
def test_the_bounds_on_a_listed_chain_close_on_gamma_far_below_the_range_of_doubles(sample):
    root = Fraction(1, 10**150)
    sample.rates |= {(state, "0"): (Fraction(1), 0) for state, _ in sample.rates if state != "0"}
    chances = oracle.normalised(oracle.values(sample.rates, root))
    gamma = wide(oracle.moment(chances, chances, 1))
    found = explored(sample.model()._analyzer.compiled, root**2, None)
    assert found.lower <= gamma <= found.sampler.bound * (1 + 1e-15)
    assert found.sampler.bound < found.lower * (1 + 1e-6)


@pytest.mark.parametrize("horizon", [None, Horizon(0.3, False), Horizon(6.0, False)])
@pytest.mark.parametrize("engine", [TableEngine, RulesEngine, RowEngine])
def test_paths_that_leave_a_small_part_go_on_in_every_engine(engine, horizon, monkeypatch):
    monkeypatch.setattr(growth, "engine_for", engine)
    for seed in range(4):
        model = random_repairable(seed)
        found = explored(model, EPS, horizon, most_states=5)
        assert not found.part.is_whole
        assert_binomial(found, truth(model, EPS, horizon))


@pytest.mark.parametrize("horizon", [None, Horizon(2.0, False)])
def test_paths_go_on_in_a_table_that_is_still_growing(horizon, monkeypatch):
    monkeypatch.setattr(table, "PREPARED_TRANSITIONS", 5)
    model = random_repairable(1)
    assert_binomial(explored(model, EPS, horizon, most_states=4), truth(model, EPS, horizon))


@pytest.mark.parametrize("horizon", [None, Horizon(3.0, False)])
def test_crude_paths_score_one(horizon):
    found = crude(model := random_repairable(2), EPS, horizon)
    assert found.sampler.bound == 1
    assert_binomial(found, truth(model, EPS, horizon))


@pytest.mark.parametrize("most_states", [3, 100])
@pytest.mark.parametrize("steps", [5, 6, 40])
def test_time_in_steps_is_counted_exactly(steps, most_states):
    walk = [("true", "eps", {"n": "n + 1"}), ("n > 0", "0.7", {"n": "n - 1"})]
    model, horizon = rules({"n": (0, 0, 5)}, walk, "n == 5")[0], Horizon(float(steps), True)
    assert_binomial(explored(model, EPS, horizon, most_states), truth(model, EPS, horizon), 100_000)


@pytest.mark.parametrize("most_states", [4, 100])
def test_without_repair_the_bound_follows_a_short_horizon(most_states):
    """A spare that sticks leaves a state with no way out."""
    wear = [("stuck == 0", "8 - n", {"n": "n + 1"}), ("n > 2 and stuck == 0", "9", {"stuck": "1"})]
    model, horizon = rules({"n": (0, 0, 5), "stuck": (0, 0, 1)}, wear, "n == 5")[0], Horizon(0.05, False)
    found, value = explored(model, None, horizon, most_states), truth(model, None, horizon)
    assert found.sampler.bound < (8 * value if found.part.is_whole else 0.01)
    assert_binomial(found, value, 100_000)


def test_a_solution_that_is_slightly_too_low_is_not_taken_for_a_bound(monkeypatch):
    solve = supersolution._Paths.sums

    def lowered(paths, weights):
        found = solve(paths, weights)
        factors = np.where(np.arange(len(found.errors)) == 1, 1 - 1e-8, 1)
        return PathSums(found.values * WideArray(factors), found.errors)

    model = rareproof.chain(
        [("0", "1", "eps"), ("1", "0", "1"), ("1", "2", "eps")], initial="0", failed=["2"]
    )
    part = explored(model._analyzer.compiled, EPS, None).part
    monkeypatch.setattr(supersolution._Paths, "sums", lowered)
    with pytest.raises(LimitError, match="upper bound"):
        supersolution.of_cycle(part)
