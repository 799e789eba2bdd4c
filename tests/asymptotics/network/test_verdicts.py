from collections import Counter
from fractions import Fraction

import mpmath
import pytest

from asymptotics.algebra.coefficients import ball
from asymptotics.algebra.terms import Term
from asymptotics.algebra.values import wide
from asymptotics.errors import LimitError
from asymptotics.network import limits
from asymptotics.network.analysis import analyse, expected_cost
from asymptotics.network.exact import outcome_chances
from asymptotics.network.moments import spread_at
from tests.networks import draw_cases, grid, joins, network, unreliability
from tests.reference import compiled

RECURSIVE = ["rvr", "rvr-path", "zva"]
#: Orders are multiples of 1/2, so later terms are 1e-30 of the leading one.
TINY = Fraction(1, 10**60)


def at_tiny(term):
    return wide(ball(term.coefficient)) * wide(TINY) ** wide(Fraction(term.order))


def check_against_values(case, method):
    """Whatever is decided agrees with the variance at a tiny eps. Returns the verdicts on bre and vre."""
    model = network(*case)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "RECURSION_LINKS", 10**6)
        variance = spread_at(model, method, TINY).variance
    found, gamma = analyse(model, method), unreliability(model, TINY)
    bre, vre = found.properties["bre"], found.properties["vre"]
    if gamma:
        squared_error = variance / gamma**2
        assert bre.verdict in ("undecided", "holds" if squared_error < 1e12 else "fails")
        assert vre.verdict in ("undecided", "holds" if squared_error < 1e-18 else "fails")
    if found.variance is None:
        assert variance == 0
    elif isinstance(found.variance, Term) and found.variance.coefficient is not None:
        assert mpmath.almosteq(at_tiny(found.variance) / variance, 1, 1e-6)
    for verdict in found.properties.values():
        if verdict.fails:
            left = [(str(a), str(b), failure) for a, b, failure in case[0] if failure != "1"]
            left = [link for link in left if link[:2] not in verdict.witness.cut]
            assert not joins(left, list(map(str, case[1])))
    return bre.verdict, vre.verdict


@pytest.mark.parametrize("method", RECURSIVE)
def test_followed_recursions_agree_with_the_variance_at_a_tiny_eps(method):
    seen = Counter(check_against_values(case, method) for case in draw_cases(3, 120))
    assert seen["holds", "holds"] > 10 and seen["holds", "fails"] > 3
    assert bool(seen["fails", "fails"]) == (method != "zva")


@pytest.mark.parametrize("search_links", [0, 40, 10**6])
@pytest.mark.parametrize("method", RECURSIVE)
def test_theorems_and_searches_agree_with_the_variance_at_a_tiny_eps(method, search_links, monkeypatch):
    monkeypatch.setattr(limits, "RECURSION_LINKS", 0)
    monkeypatch.setattr(limits, "SEARCH_LINKS", search_links)
    seen = Counter(check_against_values(case, method) for case in draw_cases(4 + search_links, 60))
    assert seen["holds", "holds"] and seen["holds", "undecided"]


def test_rvr_misses_the_second_terminal_of_a_complete_graph():
    found = analyse(compiled("complete_10"), "rvr")
    assert found.properties["bre"].fails and found.variance == Term(17, 1)
    assert len(found.properties["bre"].witness.cut) == 9


@pytest.mark.parametrize(("name", "published"), [("grid_3", 4.44e11), ("grid_6", 1.11e11)])
def test_rvr_path_has_the_published_variance_ratio(name, published):
    found = analyse(compiled(name), "rvr-path")
    ratio = found.gamma / found.variance
    assert float(ratio.coefficient) * 1e-6 ** float(ratio.order) == pytest.approx(published, rel=2e-3)


def test_the_variance_of_rvr_path_is_within_its_published_bound():
    eps = Fraction(1, 10)
    gamma, q = unreliability(compiled("bridge"), eps), wide(eps)
    assert 0 < spread_at(compiled("bridge"), "rvr-path", eps).variance <= (1 - gamma - 0.81) * (gamma - q * q)


def test_link_skipping_has_the_efficiency_that_its_cost_gives():
    seen = set()
    for case in draw_cases(5, 90):
        model = network(*case)
        found, (down, up) = analyse(model, "link-skipping"), outcome_chances(model, TINY)
        if down and up:
            efficiency = down / up / expected_cost(model, "link-skipping", TINY)
            assert abs(mpmath.log(efficiency, wide(TINY)) - float(found.efficiency_order)) < 0.1
            assert found.properties["breff"].holds == (efficiency > 1e-12)
            seen.add(found.properties["breff"].verdict)
    assert seen == {"holds", "fails"}


def test_a_large_network_gets_theorems_and_no_exact_variance():
    model = network(grid(20, 20), [0, 399])
    assert analyse(model, "zva").properties["bre"].holds
    assert analyse(model, "rvr-split").variance == Term(4, None)
    with pytest.raises(LimitError, match="every branch of zva"):
        spread_at(model, "zva", Fraction(1, 10))
