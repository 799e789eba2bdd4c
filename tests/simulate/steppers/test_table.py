import pickle
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from math import sqrt

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, LimitError
from simulate import limits
from simulate.estimators.gamma import CycleSampler, markov_sampler
from simulate.kernels import compilation, xoshiro
from simulate.run.runner import Stop, repeat, run
from simulate.run.streams import substream
from simulate.steppers import table
from simulate.steppers.alias import Jump, alias_table
from tests.reference import compiled, load, model_path
from tests.simulate.models import BFB, CRUDE, assert_near_exact, biasing, chain, rules

TENTH = Fraction(1, 10)


def table_sampler(model, scheme, eps):
    return CycleSampler(table.TableEngine(model, scheme, eps))


def test_the_generator_starts_as_its_recurrence_says():
    # By hand from the state (1, 2, 3, 4): (1 + 4)·2^23 + 1, and then from (7, 0, 262146, 6·2^45).
    first, generator = xoshiro.bits(tuple(np.arange(1, 5, dtype=np.uint64)))
    second, _ = xoshiro.bits(generator)
    assert (first, second) == (5 * 2**23 + 1, 7 * 2**23 + 6 * 2**4 + 7)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([1, 1, 2, 3.7, 1e-5, 1e-17, 1e-30, 1e-300]), min_size=1, max_size=40))
def test_an_alias_table_gives_each_jump_its_words(weights):
    jumps = [Jump(name, weight / sum(weights), 1.0, 0) for name, weight in enumerate(weights)]
    shift, columns = alias_table(jumps)
    words = Counter()
    for at, (threshold, (first, second)) in enumerate(columns):
        below = max(threshold - (at << shift), 0)
        words[first] += below
        words[second] += (1 << shift) - below
    for jump in jumps:
        assert words[jump] == pytest.approx(jump.probability * 2**63, rel=1e-13, abs=1)


@pytest.mark.parametrize("eps", [TENTH, Fraction(1, 10**70), Fraction(1, 10**400)])
def test_mean_and_variance_are_exact_however_small(eps):
    model, _ = chain(
        ["ok", "a", "eps"], ["ok", "b", "2*eps"], ["a", "ok", "1"], ["a", "b", "eps"], ["a", "down", "eps^2"],
        ["b", "ok", "3"], ["b", "down", "eps^2"],
    )  # fmt: skip
    a, b, fifth = 1 + eps + eps**2, 3 + eps**2, Fraction(1, 5)
    rows = {
        "ok": [("a", Fraction(1, 3), 0.5), ("b", Fraction(2, 3), 0.5)],
        "a": [("ok", 1 / a, fifth), ("b", eps / a, 2 * fifth), ("down", eps**2 / a, 2 * fifth)],
        "b": [("ok", 3 / b, fifth), ("down", eps**2 / b, 4 * fifth)],
    }
    assert_near_exact(run(markov_sampler(model, BFB, eps), Stop(200_000), seed=1), rows)


def test_a_long_path_does_not_underflow():
    model, _ = rules(
        {"n": (0, 0, 400)}, [("true", "eps", {"n": "n + 1"}), ("n > 0", "1", {"n": "0"})], "n == 400"
    )
    only_up = biasing("fb", Fraction(999, 1000))
    result = run(markov_sampler(model, only_up, Fraction(1, 99)), Stop(20_000), seed=1)
    assert abs(result.mean / Wide("1e-798") - 1) < 4.5 * sqrt((0.999**-399 - 1) / 20_000)


def test_a_zero_variance_scheme_shows_only_rounding():
    model = load("own_schemes")
    result = run(
        markov_sampler(model._analyzer.compiled, model._analyzer.schemes["exact"], TENTH),
        Stop(300_000),
        seed=1,
    )
    assert result.variance < (1e-14 * result.mean) ** 2
    assert [caution.code for caution in result.warnings] == ["equal-scores"]


@pytest.mark.parametrize("threads", [1, 4])
def test_a_table_that_grows_gives_the_bits_of_a_complete_one(monkeypatch, threads):
    model, eps = compiled("ladder_6"), Fraction(1, 1000)
    complete = table_sampler(model, BFB, eps)
    monkeypatch.setattr(table, "PREPARED_TRANSITIONS", 1)
    growing = table_sampler(model, BFB, eps)
    assert growing.engine.is_growing and not complete.engine.is_growing
    complete.block_size = growing.block_size = lambda index: 500
    assert run(growing, Stop(20_000), 1, threads).tally == run(complete, Stop(20_000), 1, 1).tally


@pytest.mark.parametrize("eps", [TENTH, Fraction(1, 10**45), Fraction(1, 10**400)])
def test_python_and_the_compiled_kernel_give_the_same_bits(monkeypatch, eps):
    monkeypatch.setattr(table, "PREPARED_TRANSITIONS", 1)
    sampler = table_sampler(compiled("three_types"), BFB, eps)
    interpreted = sampler.interpret(substream(4, 2), 2000)
    sampler.prepare()
    assert interpreted == sampler.run_block(4, 2, 2000)


def test_a_small_run_does_not_load_numba():
    script = (
        "import sys, rareproof; model = rareproof.load(sys.argv[1]);"
        "rareproof.estimate(model, 'bfb', eps=0.001, samples=1000); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, model_path("system_1")], check=False).returncode == 0


def test_an_unbounded_model_runs_up_to_the_limit_on_states(monkeypatch):
    monkeypatch.setattr(table, "PREPARED_TRANSITIONS", 1)
    result = run(table_sampler(compiled("tandem", L=2), CRUDE, None), Stop(20_000), seed=1)
    assert result.hits > 1000 and not result.warnings
    monkeypatch.setattr(limits, "TABLE_STATES", 50)
    with pytest.raises(LimitError, match="50 states"):
        run(table_sampler(compiled("tandem"), CRUDE, None), Stop(10**6), seed=1)


def test_endless_cycles_are_cut_and_end_the_run(monkeypatch):
    monkeypatch.setattr(limits, "CYCLE_STEPS", 100_000)
    model, _ = chain(["ok", "a", "1"], ["a", "b", "1"], ["b", "a", "1"], ["down", "ok", "1"])
    sampler = markov_sampler(model, CRUDE, None)
    result = run(sampler, Stop(10**9), seed=1)
    assert [caution.code for caution in result.warnings] == ["cycle-limit", "no-hits"]
    assert result.samples < 2 * limits.CUT_CYCLES and result.interval is None
    assert len(repeat(sampler, 1000, 500, seed=1)) == 1


def test_a_model_in_which_nothing_happens_has_gamma_0():
    model, _ = chain(["ok", "down", "0"])
    result = run(markov_sampler(model, BFB, None), Stop(1000), seed=1)
    assert (result.mean, result.samples, result.steps) == (0, 1000, 1000)


def test_a_wrong_model_is_refused_in_the_analyzers_words():
    with pytest.raises(InputError, match='"a" has no way out'):
        markov_sampler(chain(["ok", "a", "1"], ["ok", "down", "1"])[0], CRUDE, None)
    with pytest.raises(InputError, match="negative at eps = 2"):
        markov_sampler(chain(["ok", "down", "1 - eps"])[0], CRUDE, Fraction(2))


def test_a_sampler_with_a_complete_table_can_be_sent_elsewhere():
    sampler = markov_sampler(compiled("system_1"), BFB, TENTH)
    assert pickle.loads(pickle.dumps(sampler)).run_block(1, 2, 1000) == sampler.run_block(1, 2, 1000)


def test_a_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    def double(number):
        return 2 * number

    def unwritable(locator):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", unwritable)
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(double)
    assert compilation.lean_kernel(double)(21) == 42
