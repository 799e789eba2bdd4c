from fractions import Fraction
from itertools import combinations
from math import prod

import pytest

from asymptotics.network.dominant import dominant_cuts
from asymptotics.network.leading import dominant_cut
from asymptotics.network.shares import leading_shares, shares_at
from tests.networks import (
    POLYNOMIALS,
    draw_cases,
    grid,
    joins,
    leading,
    network,
    unreliability_polynomial,
    value,
)

CASES = [case for case in draw_cases(6, 75) if len(case[0]) <= 9]


def minimal_cuts(links, terminals):
    """With the leading terms of their chances. Links that never work are in none."""
    fallible = [index for index, link in enumerate(links) if link[2] not in ("0", "1")]
    cuts = {}
    for size in range(len(fallible) + 1):
        for cut in combinations(fallible, size):
            left = [link for index, link in enumerate(links) if index not in cut and link[2] != "1"]
            if not any(set(other) < set(cut) for other in cuts) and not joins(left, terminals):
                cuts[cut] = leading(prod((POLYNOMIALS[links[i][2]] for i in cut), start=POLYNOMIALS["1"]))
    return {cut: term for cut, term in cuts.items() if cut}


def test_dominant_cuts_are_the_likeliest_minimal_cuts_of_least_order():
    for case in CASES:
        truth = minimal_cuts(*case)
        found, is_all = dominant_cuts(network(*case))
        order = min((order for order, _ in truth.values()), default=None)
        best = sorted((c for o, c in truth.values() if o == order), reverse=True)
        best = [c for c in best if 1000 * c > best[0]]
        assert [cut.chance.coefficient for cut in found] == best[:10]
        assert all(truth[cut.links] == (cut.chance.order, cut.chance.coefficient) for cut in found)
        assert len({cut.links for cut in found}) == len(found) and is_all == (len(best) <= 10)


def test_a_share_is_what_a_perfect_link_would_remove():
    root = Fraction(1, 3)
    for links, terminals in CASES:
        model, gamma = network(links, terminals), unreliability_polynomial(links, terminals)
        at_eps = shares_at(model, root**2)
        in_limit = leading_shares(model, dominant_cut(model)[0]) if gamma else {}
        for index, (a, b, failure) in enumerate(links):
            exact = limit = 0
            if gamma and failure != "1":
                saved = gamma - unreliability_polynomial(
                    [*links[:index], (a, b, "0"), *links[index + 1 :]], terminals
                )
                exact = value(saved, root) / value(gamma, root)
                if saved and leading(saved)[0] == leading(gamma)[0]:
                    limit = leading(saved)[1] / leading(gamma)[1]
            assert at_eps.get(index, 0) == pytest.approx(float(exact), abs=2e-9)
            assert in_limit.get(index, 0) == pytest.approx(float(limit), abs=2e-9)


def test_the_corners_of_a_large_grid_carry_its_unreliability():
    model = network(grid(30, 30), range(900))
    cuts, is_all = dominant_cuts(model)
    assert is_all and len(cuts) == 4
    assert leading_shares(model, 2) == {link: 0.25 for cut in cuts for link in cut.links}


def test_a_long_ring_of_terminals_has_every_pair_of_links_as_a_cut():
    model = network([(node, (node + 1) % 2000, "eps") for node in range(2000)], range(2000))
    cuts, is_all = dominant_cuts(model)
    assert dominant_cut(model)[0] == 2 and not is_all and {len(cut.links) for cut in cuts} == {2}
    assert leading_shares(model, 2) == pytest.approx(dict.fromkeys(range(2000), 2 / 2000))
