"""A user's own simulator in place of a model."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numba import njit

import rareproof
from simulate.estimators.splitting.design import SplittingSettings
from simulate.estimators.splitting.process import Goal
from simulate.estimators.splitting.sampler import SplittingSampler
from simulate.estimators.splitting.simulator_process import simulator_process
from simulate.methods.splitting.options import Restart, Splitting
from simulate.run.cluster.serialisation import pack, unpack

TOP = 8


def walk_step(state, rng):
    """Up with probability 1/3, so a cycle reaches n with probability 1/(2^n − 1)."""
    state[0] += 1 if state[0] == 0 or rng.random() < 1 / 3 else -1
    return 1.0


def hidden_step(state, rng):
    """Its time depends on a list that the importance does not show."""
    state[1].append(0)
    return len(state[1]) * walk_step(state, rng)


def walk(**changes):
    parts = {
        "start": lambda rng: [0],
        "step": walk_step,
        "copy": lambda state: state.copy(),
        "importance": lambda state: state[0],
        "event": lambda state: state[0] >= TOP,
        "ended": lambda state: state[0] == 0,
    }
    return SimpleNamespace(**{name: part for name, part in (parts | changes).items() if part})


def assert_near(result, truth):
    assert abs(result.estimate - truth) < 3.5 * math.sqrt(result.variance / result.samples) < 0.7 * truth


@pytest.mark.parametrize("method", [None, "splitting", Splitting(variant="fixed-splitting")])
def test_a_plain_simulator_gives_gamma(method):
    result = rareproof.estimate(walk(name="Walk"), method, samples=2500, rng=1)
    assert_near(result, 1 / (2**TOP - 1))
    assert (result.model, result.warnings) == ("Walk", ())


def test_a_workers_copy_of_a_simulator_draws_the_same_bits():
    process, _ = simulator_process(walk(), is_timed=False)
    sampler = SplittingSampler(process, Goal(), "score", SplittingSettings("restart", (4,)), seed=1)
    assert unpack(pack(sampler)).run_block(1, 0, 300) == sampler.run_block(1, 0, 300)


def test_without_cycles_the_measures_are_up_to_a_time():
    moves = np.diag([1] + [1 / 3] * 39, 1) + np.diag([2 / 3] * 40, -1)
    down = [np.linalg.matrix_power(moves, slot)[0, TOP:].sum() for slot in range(20)]
    simulator, asked = walk(ended=None), {"time": 20, "samples": 1500, "rng": 1}
    assert_near(rareproof.estimate(simulator, measure="unavailability", **asked), np.mean(down))
    moves[TOP] = np.eye(41)[TOP]
    failed = np.linalg.matrix_power(moves, 20)[0, TOP]
    assert_near(rareproof.estimate(simulator, measure="unreliability", **asked), failed)


def test_a_start_may_be_random_and_above_thresholds():
    simulator = walk(start=lambda rng: [int(rng.choice([1, 5, TOP], p=[0.9, 0.095, 0.005]))])
    result = rareproof.estimate(simulator, Restart(levels=[3, 4, 6], retrials=2), samples=2500, rng=1)
    assert_near(result, (0.9 + 0.095 * 31) / 255 + 0.005)


def test_the_importance_may_be_infinite_in_the_event():
    """The walk's time at n ≥ 1 is 3/2^(n + 2)."""
    simulator = walk(importance=lambda state: math.inf if state[0] >= TOP else state[0])
    assert_near(
        rareproof.estimate(simulator, measure="unavailability", samples=2500, rng=1), 3 / 2 ** (TOP + 1)
    )


def test_a_compiled_step_gives_the_same_bits_on_any_number_of_threads():
    start, method = lambda rng: np.zeros(1), Restart(levels=[3, 6], retrials=8)
    simulator = walk(start=start)
    for name in ("start", "step", "importance", "event", "ended"):
        setattr(simulator, name, njit(getattr(simulator, name)))
    one, two = (
        replace(rareproof.estimate(simulator, method, samples=400_000, rng=1, threads=threads), seconds=0)
        for threads in (1, 2)
    )
    assert one == two
    assert one.warnings == ()
    assert_near(one, 1 / (2**TOP - 1))


def test_a_compiled_step_with_other_parts_that_cannot_be_is_run_in_python():
    class Methods:
        step = staticmethod(njit(lambda state, rng: 1.0))
        copy = staticmethod(np.copy)

        def start(self, rng):
            return rng.random(1)

        def importance(self, state):
            return 0

        def event(self, state):
            return state[0] < 0.5

    result = rareproof.estimate(Methods(), measure="unreliability", time=1, samples=500, rng=1)
    assert [warning.code for warning in result.warnings] == ["not-compiled"]
    assert_near(result, 0.5)


@pytest.mark.parametrize(
    ("changes", "arguments", "cause"),
    [
        ({"copy": None}, {}, 'lacks "copy"'),
        ({"copy": lambda state: state}, {}, "must return a new state"),
        ({"start": lambda rng: np.zeros(1), "copy": lambda state: state[:]}, {}, "shares with the"),
        ({"start": lambda rng: [0, []], "step": hidden_step}, {}, "shares with the"),
        ({"start": lambda rng, kept=[0]: kept, "ended": lambda state: False}, {}, "make a new one"),
        ({"step": lambda state, rng: None}, {}, "must return the time that it took"),
        ({"step": lambda state, rng: -walk_step(state, rng)}, {}, "must return the time that it took"),
        ({"step": lambda state, rng: math.inf * walk_step(state, rng)}, {}, "finite unless"),
        ({"importance": lambda state: "high"}, {}, "importance must be a number"),
        ({"ended": None}, {}, r"needs a function ended"),
        ({}, {"measure": "unreliability"}, "give the time"),
        ({}, {"time": 3}, "a time belongs to"),
        ({}, {"method": "bfb"}, "cannot be biased"),
        ({}, {"eps": 0.1}, "eps belongs to models"),
        ({}, {"method": Restart(importance="x")}, "a simulator has its own"),
    ],
)
def test_a_wrong_simulator_is_refused_with_the_cause(changes, arguments, cause):
    with pytest.raises(rareproof.InputError, match=cause):
        rareproof.estimate(walk(**changes), samples=100, rng=1, **arguments)


def test_the_simulators_own_error_reaches_its_author():
    with pytest.raises(ZeroDivisionError):
        rareproof.estimate(walk(importance=lambda state: 1 / (3 - state[0])), samples=100, rng=1)


def test_a_simulator_with_a_generator_of_its_own_is_not_taken_to_share_states():
    own = np.random.default_rng(5)
    result = rareproof.estimate(walk(step=lambda state, rng: walk_step(state, own)), samples=2500, rng=1)
    assert_near(result, 1 / (2**TOP - 1))


def test_simulators_that_differ_only_in_a_rare_event_do_not_merge(tmp_path):
    for seed, top in enumerate((14, 15)):
        simulator = walk(event=lambda state, top=top: state[0] >= top)
        rareproof.estimate(simulator, samples=200, rng=seed, save=tmp_path / str(seed))
    with pytest.raises(rareproof.InputError, match="another model"):
        rareproof.merge([tmp_path / "0", tmp_path / "1"])
