import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction
from math import inf, nan, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asymptotics.algebra.values import Wide
from asymptotics.errors import InputError, LimitError
from simulate import limits
from simulate.run.blocks import OverrunError, growing_size
from simulate.run.runner import Stop, pooled, repeat, run
from simulate.run.streams import derived_seed, substream
from simulate.run.tally import Continued, Tally


@dataclass
class Coin:
    """Scores `score` with this chance, and otherwise 0."""

    chance: float
    score: Wide = Wide(1)  # noqa: RUF009
    bound: Wide | None = None
    first: int = 100

    def prepare(self):
        pass

    def block_size(self, index):
        return growing_size(index, self.first, 100 * self.first)

    def run_block(self, seed, index, samples):
        hits = int(np.random.default_rng(substream(seed, index)).binomial(samples, self.chance))
        return Tally.of_hits(samples, hits, self.score, Wide(0), steps=samples)


def codes(result):
    return [caution.code for caution in result.warnings]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(0, 10**6), min_size=2, max_size=30), st.sampled_from([0, 10**9]))
def test_merged_tallies_have_the_exact_mean_and_variance(scores, offset):
    scores = [score + offset for score in scores]
    total = sum((Tally(1, int(score > 0), Wide(score)) for score in scores), Tally())
    mean = Fraction(sum(scores), len(scores))
    variance = sum((score - mean) ** 2 for score in scores) / (len(scores) - 1)
    assert float(total.mean) == pytest.approx(float(mean), rel=1e-14)
    assert float(total.variance) == pytest.approx(float(variance), rel=1e-5 if offset else 1e-12)


@pytest.mark.parametrize("stop", [Stop(123_457), Stop(rel_error=0.02)])
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(stop):
    tallies = {run(Coin(0.1), stop, seed=7, threads=threads).tally for threads in (1, 2, 5)}
    assert len(tallies) == 1
    assert run(Coin(0.1), stop, seed=8).tally not in tallies


def test_scores_and_counts_beyond_a_float_or_a_machine_word():
    result = run(Coin(1e-17, Wide("1e-400"), first=10**16), Stop(10**20), seed=1)
    assert result.samples == 10**20
    assert abs(result.mean / Wide("1e-417") - 1) < 4.5 / sqrt(1000)
    assert result.interval[0] < result.mean < result.interval[1]
    assert float(result.variance / result.mean / Wide("1e-400")) == pytest.approx(1)


def test_a_relative_error_is_met_without_much_to_spare():
    reports = []
    result = run(Coin(0.01), Stop(rel_error=0.03), seed=1, progress=reports.append)
    assert 0.029 < (result.interval[1] - result.mean) / result.mean <= 0.03
    assert not result.warnings
    assert (reports[-1].samples, reports[-1].fraction) == (result.samples, 1)
    assert reports[-2].rel_error > 0.03


def test_a_loose_relative_error_still_needs_hits():
    assert run(Coin(0.01), Stop(rel_error=5), seed=1).hits >= limits.HITS_FOR_REL_ERROR


def test_no_hits_gives_an_upper_bound_or_no_interval():
    bounded, unbounded = (run(Coin(0, bound=bound), Stop(1000), seed=1) for bound in (Wide(1), None))
    assert codes(bounded) == codes(unbounded) == ["no-hits"]
    assert bounded.interval[0] == 0
    assert float(1 - bounded.interval[1]) ** 1000 == pytest.approx(0.05)
    assert unbounded.interval is None


def test_few_hits_and_equal_scores_are_warned_of():
    assert codes(run(Coin(0.01), Stop(1000), seed=1)) == ["few-hits"]
    equal = run(Coin(1, Wide(1) / 3), Stop(10_000), seed=1)
    assert codes(equal) == ["equal-scores"]
    assert equal.variance == 0
    assert equal.interval[0] < equal.mean < equal.interval[1]
    assert run(Coin(1), Stop(1), seed=1).interval is None


def test_every_limit_that_ends_a_run_is_reported(monkeypatch):
    assert codes(run(Coin(0.5), Stop(1000, rel_error=1e-6), seed=1)) == ["sample-limit"]
    assert codes(run(Coin(0.5), Stop(10**15, seconds=0.01), seed=1)) == ["time-limit"]
    assert codes(run(Coin(0.5), Stop(seconds=0.01), seed=1)) == []
    monkeypatch.setattr(limits, "STEPS_WITHOUT_HIT", 10_000)
    assert codes(run(Coin(0), Stop(rel_error=0.1), seed=1)) == ["sample-limit", "no-hits"]
    monkeypatch.setattr(limits, "SECONDS_FOR_REL_ERROR", 0.01)
    assert codes(run(Coin(0.5), Stop(rel_error=1e-9), seed=1)) == ["time-limit"]


def test_an_interrupt_returns_what_was_gathered():
    def interrupt(progress):
        if progress.samples > 5000:
            raise KeyboardInterrupt

    result = run(Coin(0.5), Stop(10**12), seed=1, progress=interrupt)
    assert codes(result) == codes(pooled([result, result])) == ["interrupted"]
    assert result.tally == run(Coin(0.5), Stop(result.samples), seed=1).tally


def test_repeated_runs_are_independent_and_their_intervals_cover():
    runs = repeat(Coin(0.3, first=1000), samples=2000, runs=600, seed=3, threads=2)
    covered = sum(each.interval[0] <= 0.3 <= each.interval[1] for each in runs)
    assert abs(covered - 570) < 4 * sqrt(600 * 0.95 * 0.05)
    assert runs[5].tally == run(Coin(0.3, first=1000), Stop(2000), derived_seed(3, 5)).tally
    whole = pooled(runs)
    assert float(whole.mean) == pytest.approx(sum(each.hits for each in runs) / 1_200_000, rel=1e-12)


@pytest.mark.parametrize(
    "fields", [{}, {"samples": 0}, {"samples": 1.5}, {"rel_error": 0}, {"rel_error": nan}, {"seconds": inf}]
)
def test_a_stop_that_makes_no_sense_is_refused(fields):
    with pytest.raises(InputError):
        Stop(**fields)


def test_bad_seeds_threads_and_sizes_are_refused():
    with pytest.raises(InputError, match="seed"):
        run(Coin(0.5), Stop(10), seed=-1)
    with pytest.raises(InputError, match="threads"):
        run(Coin(0.5), Stop(10), seed=1, threads=0)
    with pytest.raises(LimitError):
        Stop(10**301)


def test_the_runner_does_not_import_numba():
    script = "import sys, simulate.run.runner, simulate.estimators.gamma; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_an_overrun_ends_a_run_that_has_hits_and_is_an_error_in_one_that_has_none():
    class Overrunning(Coin):
        def run_block(self, seed, index, samples):
            if index == 2:
                raise OverrunError("it did not end")
            return super().run_block(seed, index, samples)

    result = run(Overrunning(0.5), Stop(10_000), seed=1)
    assert (result.samples, codes(result)) == (200, ["overrun"])
    with pytest.raises(LimitError, match="did not end"):
        run(Overrunning(0), Stop(10_000), seed=1)


@pytest.mark.parametrize(("samples", "is_contradicted"), [(100, False), (10_000, True)])
def test_an_earlier_part_without_hits_is_contradicted_only_if_it_should_have_had_many(
    samples, is_contradicted
):
    later = Tally.of_hits(100_000, 1000, Wide(1), Wide(0), steps=0)
    assert Continued.of(Tally(samples), later).is_contradicted == is_contradicted
