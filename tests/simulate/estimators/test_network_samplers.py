import random
from fractions import Fraction
from statistics import fmean, variance

import mpmath
import pytest

from asymptotics.algebra.values import wide
from asymptotics.errors import InputError
from asymptotics.network.analysis import expected_cost
from simulate.estimators.network import network_sampler
from simulate.run.runner import Stop, run
from tests.networks import draw_multigraph, grid, network, unreliability, unreliability_polynomial, value
from tests.reference import compiled


def examining(sampler, count):
    return int(count / sampler.examined) if sampler.examined else count


def check_run(model, method, eps, gamma, examined=40_000):
    """The estimate and the work are within 4.5 standard deviations of their exact means."""
    sampler = network_sampler(model, method, eps)
    result = run(sampler, Stop(examining(sampler, examined)), seed=1, threads=1)
    assert abs(result.mean - gamma) <= 4.5 * mpmath.sqrt(gamma * (1 - gamma) / result.samples)
    # A replication draws at most every link, which bounds the variance of its work.
    cost = expected_cost(model, method, eps)
    spread = mpmath.sqrt(max(cost * (len(model.links) - cost), 0) * result.samples)
    assert abs(result.steps - cost * result.samples) <= 4.5 * spread + 1e-6
    return result


@pytest.mark.parametrize("method", ["crude", "disjoint-paths", "link-skipping"])
def test_estimates_and_work_agree_with_enumeration(method):
    generator = random.Random(2)
    for _ in range(120):
        case = draw_multigraph(generator)
        root = Fraction(1, 2 if method != "disjoint-paths" else generator.choice([2, 4]))
        check_run(network(*case), method, root**2, wide(value(unreliability_polynomial(*case), root)))


@pytest.mark.parametrize("name", ["bridge", "trap", "bow_tie", "grid_3", "dodecahedron"])
@pytest.mark.parametrize("eps", ["1e-2", "1e-9", "1e-80"])
def test_disjoint_paths_see_failures_however_rare(name, eps):
    model, eps = compiled(name), Fraction(eps)
    assert check_run(model, "disjoint-paths", eps, unreliability(model, eps)).hits > 300


def test_given_paths_are_the_ones_sampled():
    links = ["s a 0", "a t eps", "a t eps", "s t eps"]
    model = network(links, paths=["tas", "sat"])
    assert network_sampler(model, "disjoint-paths", Fraction(1, 8)).examined == 1 / 64
    check_run(model, "disjoint-paths", Fraction(1, 8), wide(Fraction(1, 512)))


@pytest.mark.parametrize("method", ["disjoint-paths", "link-skipping"])
@pytest.mark.parametrize("samples", [8, 10**6, 2**52, 10**20, 10**200])
def test_the_number_examined_is_binomial(samples, method):
    sampler = network_sampler(network(["s t eps"]), method, Fraction(4, samples))
    counts = [sampler.run_block(5, index, samples).hits for index in range(1500)]
    expected = 4 * (1 - 4 / samples)
    assert abs(fmean(counts) - 4) < 4 * (expected / 1500) ** 0.5
    assert abs(variance(counts) - expected) < 4 * ((expected + 2 * expected**2) / 1500) ** 0.5


@pytest.mark.parametrize(("name", "order"), [("bridge", 0), ("bridge_uneven", 1)])
def test_measured_efficiency_has_the_proved_order(name, order):
    def efficiency(eps):
        sampler = network_sampler(compiled(name), "disjoint-paths", eps)
        result = run(sampler, Stop(sampler.default_samples), seed=3)
        return result.mean**2 / (result.variance * result.steps / result.samples)

    slope = mpmath.log10(efficiency(Fraction(1, 100)) / efficiency(Fraction(1, 1000)))
    assert abs(slope - order) < 0.1


def test_the_answer_does_not_depend_on_threads():
    sampler = network_sampler(compiled("bridge"), "disjoint-paths", Fraction(1, 10**8))
    one, three = (run(sampler, Stop(10**20), seed=7, threads=threads) for threads in (1, 3))
    assert one.tally == three.tally and one.samples == 10**20 and one.hits > 10_000


def test_a_network_that_cannot_fail_costs_nothing():
    sampler = network_sampler(network(["s t 0"]), "disjoint-paths", None)
    result = run(sampler, Stop(sampler.default_samples), seed=1)
    assert (result.mean, result.steps) == (0, 0)


def test_bad_requests_are_refused():
    with pytest.raises(InputError, match="unknown network method"):
        network_sampler(compiled("bridge"), "bfb", Fraction(1, 10))
    with pytest.raises(InputError, match=r"links\[0\]"):
        network_sampler(compiled("bridge"), "crude", Fraction(2))


@pytest.mark.parametrize("terminals", [[0, 48], range(49)])
def test_link_skipping_passes_only_replications_that_detours_mend(terminals):
    model, eps = (
        network([*grid(7, 7), (48, "x", "eps"), (3, 45, "1"), (8, 9, "0")], terminals),
        Fraction(1, 30),
    )
    assert check_run(model, "link-skipping", eps, unreliability(model, eps), examined=300_000).hits > 500
