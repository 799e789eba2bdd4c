from fractions import Fraction

import mpmath
import pytest

from asymptotics.algebra.values import wide
from asymptotics.network import limits
from asymptotics.network.moments import spread_at
from simulate.estimators.network import network_sampler
from simulate.estimators.network.rvr_split import SplitSampler
from simulate.run.runner import Stop, repeat, run
from tests.networks import draw_cases, grid, network, unreliability, unreliability_polynomial, value
from tests.reference import compiled

RECURSIVE = ["rvr", "rvr-path", "zva"]
ROOT = Fraction(2, 5)


@pytest.mark.parametrize("method", RECURSIVE)
def test_kernels_have_the_mean_of_enumeration_and_the_variance_and_cost_of_the_analysis(method):
    samples, random = 6000, 0
    for case in draw_cases(1, 90):
        model, gamma = network(*case), wide(value(unreliability_polynomial(*case), ROOT))
        variance, fourth, cost = spread_at(model, method, ROOT**2)
        result = network_sampler(model, method, ROOT**2).run_block(1, 0, samples)
        assert abs(result.mean - gamma) <= 5 * mpmath.sqrt(variance / samples) + 1e-12 * gamma
        assert abs(result.variance - variance) <= 6 * mpmath.sqrt(fourth / samples) + 1e-24
        assert abs(result.steps / samples - cost) <= 0.05 * cost
        random += variance > 0
    assert random > 40


@pytest.mark.parametrize(("most_cuts", "family_links"), [(1, 10**6), (1, 1), (8, 10**6), (10**4, 10**6)])
def test_rvr_split_is_unbiased_however_little_is_summed(most_cuts, family_links, monkeypatch):
    monkeypatch.setattr(limits, "FAMILY_LINKS", family_links)
    for case in [*draw_cases(2, 45), (grid(4, 4), range(16))]:
        model = network(*case)
        result = SplitSampler(model, ROOT**2, most_cuts).run_block(1, 0, 4000)
        gamma = unreliability(model, ROOT**2)
        assert abs(result.mean - gamma) <= 4.5 * mpmath.sqrt(result.variance / 4000) + 1e-12 * gamma


@pytest.mark.parametrize("name", ["bridge_uneven", "grid_6", "complete_10"])
@pytest.mark.parametrize("eps", ["1e-1", "1e-3", "1e-12"])
def test_the_interval_of_rvr_split_covers(name, eps):
    model, eps = compiled(name), Fraction(eps)
    gamma = unreliability(model, eps)
    runs = repeat(SplitSampler(model, eps, most_cuts=300), 150, 200, seed=1, threads=1)
    assert sum(each.interval[0] <= gamma <= each.interval[1] for each in runs) >= 178  # 4 sd below 190.


@pytest.mark.parametrize("method", [*RECURSIVE, "rvr-split"])
def test_values_below_the_range_of_floats(method):
    model, eps = compiled("grid_3"), Fraction(1, 10**250)
    result = run(network_sampler(model, method, eps), Stop(5000), seed=1)
    assert abs(result.mean / wide(4 * eps**2) - 1) < 0.05


@pytest.mark.parametrize("method", [*RECURSIVE, "rvr-split", "link-skipping"])
def test_the_answer_does_not_depend_on_threads(method):
    sampler = network_sampler(compiled("grid_3"), method, Fraction(1, 10))
    one, three = (run(sampler, Stop(20_000), seed=7, threads=threads) for threads in (1, 3))
    assert one.tally == three.tally and one.variance > 0


@pytest.mark.parametrize("method", [*RECURSIVE, "rvr-split"])
@pytest.mark.parametrize(
    ("links", "terminals", "gamma"),
    [
        (["s a eps", "b t eps"], "st", 1),
        (["s t 1", "s s eps"], "st", 1),
        (["s t eps"], "ss", 0),
        (["s a 0", "a t 0", "s t eps"], "st", 0),
        (["s t eps", "s t eps", "t x eps", "x y eps", "y t eps"], "st", 1 / 16),
        (["s t 1/4 - eps", "s t eps"], "st", 0),
    ],
)
def test_degenerate_networks_are_exact(method, links, terminals, gamma):
    result = run(network_sampler(network(links, terminals), method, Fraction(1, 4)), Stop(100), seed=1)
    assert (result.mean, result.variance) == (gamma, 0)
