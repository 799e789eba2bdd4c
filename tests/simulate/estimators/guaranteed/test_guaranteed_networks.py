from fractions import Fraction
from itertools import combinations, product

import pytest

from asymptotics.network.probabilities import chances_at, uncertain_at
from simulate.estimators.guaranteed.cover import _Search, cover, total
from simulate.estimators.guaranteed.union import UnionSampler
from simulate.estimators.network.recursive import RvrSampler
from simulate.estimators.network.rvr_split import SplitSampler
from simulate.run.streams import substream
from tests.networks import draw_cases, grid, joins, network, unreliability_polynomial, value

ROOT = Fraction(1, 4)


def covers(links, terminals):
    """The one that is chosen, and that of the search, which it often beats on networks this small."""
    model = network(links, terminals)
    chances = chances_at(model, ROOT**2)
    graph, found = uncertain_at(model, chances), [cover(model, chances)]
    if graph.joins_terminals and len(graph.terminals) > 1:
        found.append(_Search(graph, chances).cover())
    return model, chances, found


def test_every_failure_lies_in_an_event():
    for links, terminals in draw_cases(1, 30):
        _, chances, found = covers(links, terminals)
        for events in found:
            for event in events:
                used = [link for path in event.paths for link in path if chances[link].down]
                assert len(used) == len(set(used))
        for works in product(*([up for up in (0, 1) if chance[up]] for chance in chances)):
            if not joins([link for link, up in zip(links, works, strict=True) if up], terminals):
                for events in found:
                    assert any(not any(all(works[at] for at in path) for path in e.paths) for e in events)


def test_hits_are_binomial_with_gamma_over_the_bound():
    for seed, (links, terminals) in enumerate(draw_cases(2, 30)):
        model, chances, found = covers(links, terminals)
        gamma = float(value(unreliability_polynomial(links, terminals), ROOT))
        for events in found:
            sampler = UnionSampler(model, chances, events)
            chance = min(gamma / float(sampler.bound), 1) if gamma else 0
            assert gamma <= sampler.bound * (1 + 1e-12)
            hits = sampler.run_block(seed, 0, 20_000).hits
            assert abs(hits - 20_000 * chance) <= 4.5 * (20_000 * chance * (1 - chance)) ** 0.5 + 1e-3


def test_the_bound_stays_near_gamma_on_a_large_grid():
    model = network(grid(25, 25), [0, 24, 600, 624])
    assert total(cover(model, chances_at(model, Fraction(1, 10**4)))) < 5 * 4e-8


def test_the_bound_has_the_order_of_gamma_where_no_disjoint_trees_do():
    model = network([(a, b, "eps") for a, b in combinations(range(6), 2)], range(6))
    assert total(cover(model, chances_at(model, Fraction(1, 10**200)))) * 10**1000 < 81


@pytest.mark.parametrize("eps", [ROOT**2, Fraction(1, 10**6)])
def test_no_score_of_a_recursion_is_above_its_bound(eps):
    for links, terminals in draw_cases(3, 20):
        model = network(links, terminals)
        for sampler in (SplitSampler(model, eps, most_cuts=2), RvrSampler(model, eps, with_path=True)):
            if sampler.links:
                unit, scores, _ = sampler.draw(substream(1, 0), 300)
                lost, scale = sampler.reduced.lost or 0, sampler.reduced.kept * unit
                least, largest = lost + scale * scores.min(), lost + scale * scores.max()
                assert least >= -1e-15 * largest
                assert largest <= (sampler.bound or sampler.largest_score()) * (1 + 1e-12)
