"""Coverage is summed over every outcome here, and not simulated, wherever the scores are binomial."""

import numpy as np
import pytest
from scipy import stats

from asymptotics.algebra.values import Wide
from simulate.estimators.guaranteed.intervals import BoundedScores, by_tilting, clopper_pearson
from simulate.run.tally import Tally


def counted(samples, hits, bound=1):
    return Tally.of_hits(samples, hits, Wide(bound), Wide(0), 0)


@pytest.mark.parametrize("samples", [1, 10, 100, 10_000])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9999])
def test_a_run_of_fixed_size_covers_every_probability(samples, confidence):
    hits, rule = np.arange(min(samples, 150) + 1), BoundedScores(Wide(1), True, samples)
    low, high = np.array([rule(counted(samples, int(each)), confidence) for each in hits], float).T
    # Coverage is least just beyond the end of an interval.
    for chance in (*(low * (1 - 1e-9)), *(high * (1 + 1e-9))):
        if 0 < chance < min(1, 60 / samples):
            covers = (low <= chance) & (chance <= high)
            assert stats.binom.pmf(hits[covers], samples, chance).sum() >= confidence


@pytest.mark.parametrize("chance", [0.002, 0.3, 0.99])
def test_a_sequence_covers_at_all_sample_sizes_at_once(chance):
    def ever_missing(interval):
        alive = np.ones(1)
        for samples in range(1, 301):
            alive = np.convolve(alive, [1 - chance, chance])
            for side in (1, -1):
                for hits in np.flatnonzero(alive)[::side]:
                    low, high = interval(samples, int(hits), 0.2)
                    if low <= chance <= high:
                        break
                    alive[hits] = 0
        return 1 - alive.sum()

    assert 0 < ever_missing(by_tilting) <= 0.2
    if chance == 0.3:
        assert ever_missing(clopper_pearson) > 0.5


def test_a_run_that_stops_short_of_its_plan_gets_a_sequence():
    tally = counted(1000, 100)
    fixed, free, short = (
        BoundedScores(Wide(1), True, planned)(tally, 0.95) for planned in (1000, None, 2000)
    )
    assert short[0] < free[0] < fixed[0] < 0.1 < fixed[1] < free[1] < short[1]


@pytest.mark.parametrize("samples", [10**8, 10**10, 10**15, 10**30, 10**300])
@pytest.mark.parametrize("hits", [0, 3, 10**6])
def test_rare_hits_among_very_many_samples_give_the_poisson_interval(samples, hits):
    low, high = clopper_pearson(samples, hits, 0.05)
    assert stats.poisson.cdf(hits, high * samples) == pytest.approx(0.025, rel=0.03)
    assert stats.poisson.sf(hits - 1, low * samples) == pytest.approx(0.025, rel=0.03) if hits else low == 0
    wider = by_tilting(samples, hits, 0.05)
    assert wider[0] <= low < high < wider[1] < hits / samples + 2.5 * (high - hits / samples)


@pytest.mark.parametrize("samples", [10, 100, 10_000])
def test_bounded_scores_allow_for_an_outcome_that_is_seldom_seen(samples):
    """The normal interval covers in about half of these runs."""
    rng, rare, rule = np.random.default_rng(1), 0.7 / samples, BoundedScores(Wide(8), False)
    covered = 0
    for _ in range(100):
        scores = np.where(rng.random(samples) < rare, 8, rng.uniform(0.01, 0.011, samples))
        low, high = rule(Tally(samples, samples, Wide(scores.mean()), Wide(scores.var() * samples)), 0.9)
        covered += low <= 8 * rare + 0.0105 * (1 - rare) <= high
    assert covered >= 90


def test_a_small_variance_narrows_the_interval_of_bounded_scores():
    low, high = BoundedScores(Wide(1), False)(Tally(10**6, 10**6, Wide(0.5), Wide(1)), 0.95)
    assert 0.49999 < low < 0.5 < high < 0.50001
