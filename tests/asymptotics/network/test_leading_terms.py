from fractions import Fraction
from itertools import combinations
from math import comb, prod

import pytest
import sympy
from hypothesis import given, settings, strategies

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.terms import Term, eps_symbol
from asymptotics.algebra.values import Values, wide
from asymptotics.errors import InputError
from asymptotics.network import limits
from asymptotics.network.analysis import analyse
from asymptotics.network.exact import outcome_chances
from tests.networks import (
    PALETTES,
    POLYNOMIALS,
    grid,
    joins,
    leading,
    multigraphs,
    network,
    unreliability_polynomial,
)
from tests.reference import EXPECTED, compiled


def pair(term):
    return term and (term.order, term.coefficient)


def verdicts(analysis):
    return {name: verdict.verdict for name, verdict in analysis.properties.items()}


@pytest.mark.parametrize("row", [row for row in EXPECTED["checks"] if row["scheme"] == "disjoint-paths"])
def test_reference_checks(row):
    analysis = analyse(compiled(row["model"]), row["scheme"])
    assert str(analysis.gamma.order) == row["gamma"]["order"]
    assert float(analysis.gamma.coefficient) == row["gamma"]["coefficient"]
    assert verdicts(analysis).items() >= row["verdicts"].items()
    assert all(verdict.witness.cut for verdict in analysis.properties.values() if verdict.fails)


@settings(max_examples=600, derandomize=True, deadline=None)
@given(multigraphs(11))
def test_leading_terms_and_verdicts_agree_with_enumeration(case):
    gamma = unreliability_polynomial(*case)
    analysis = analyse(network(*case), "crude")
    assert pair(analysis.gamma) == leading(gamma)
    assert pair(analysis.variance) == leading(gamma * (1 - gamma))
    if analysis.variance:
        excess = leading(gamma * (1 - gamma))[0] - 2 * leading(gamma)[0]
        assert analysis.efficiency_order == -excess
        assert analysis.properties["bre"].holds == analysis.properties["breff"].holds == (excess >= 0)
        assert analysis.properties["vre"].holds == (excess > 0)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(multigraphs(8))
def test_the_dominant_cut_is_minimal_and_the_likeliest(case):
    links, terminals = case
    cut = analyse(network(*case), "crude").cut

    def separates(down):
        return not joins([link for i, link in enumerate(links) if i not in down], terminals)

    def likelihood(down):
        term = leading(prod((POLYNOMIALS[links[i][2]] for i in down), start=POLYNOMIALS["1"]))
        return term and (-term[0], term[1])

    subsets = (down for size in range(len(links) + 1) for down in combinations(range(len(links)), size))
    possible = [likelihood(down) for down in subsets if separates(down) and likelihood(down)]
    if possible:
        assert separates(cut) and likelihood(cut) == max(possible)
        assert not any(separates(set(cut) - {link}) for link in cut)
    else:
        assert cut == ()


def test_irrational_coefficients_stay_exact():
    links = ["s a sqrt(2)*eps", "s b sqrt(2)*eps", "a b eps", "a t exp(1)*eps^(1/3)", "b t eps^(5/3)"]
    gamma = analyse(network(links), "disjoint-paths").gamma
    assert sympy.simplify(gamma.to_sympy() - (2 + sympy.E) * eps_symbol() ** 2) == 0


def test_exponentially_many_minimum_cuts_are_counted():
    # Links of high order stop the chains from being reduced, and lie in no minimum cut.
    links = []
    for chain in range(30):
        a, b, c = (f"{name}{chain}" for name in "abc")
        links += [("s", a, "2*eps^2"), (a, b, "eps"), (a, c, "eps"), (b, c, "eps^5"), (b, "t", "eps")]
        links += [(c, "t", "eps")]
    assert pair(analyse(network(links), "crude").gamma) == (60, 4**30)


@pytest.mark.parametrize(
    ("links", "terminals", "expected"),
    [
        (grid(40, 40), [0, 1599], (2, 2)),
        (grid(40, 40), range(1600), (2, 4)),
        (grid(2, 500), [0, 999], (2, 501)),
        ([(i, (i + 1) % 2000, "eps") for i in range(2000)], range(2000), (2, comb(2000, 2))),
        ([(a, b, "eps") for a, b in combinations(range(30), 2)], range(30), (29, 30)),
    ],
)
def test_large_networks_get_order_and_coefficient(links, terminals, expected):
    assert pair(analyse(network(links, terminals), "crude").gamma) == expected


def test_links_of_order_0_far_from_every_minimum_cut_cost_nothing():
    links = [*grid(25, 25, "eps^2"), ("s", 0, "1/2"), ("s", 1, "eps"), (624, "t", "1/3"), (623, "t", "eps")]
    assert analyse(network(links), "crude").gamma.to_sympy() == 5 * eps_symbol() / 6


def test_the_order_does_not_wait_for_the_coefficient(monkeypatch):
    monkeypatch.setattr(limits, "COEFFICIENT_STEPS", 3)
    analysis = analyse(compiled("dodecahedron"), "disjoint-paths")
    assert analysis.gamma == analysis.variance == Term(3, None)
    assert analysis.properties["breff"].holds
    assert "coefficient was not computed" in analysis.notes[0]


@pytest.mark.parametrize(("terminals", "order"), [([0, 399], 38), (range(400), 399)])
def test_the_variance_has_an_order_when_a_large_network_almost_always_fails(terminals, order):
    assert analyse(network(grid(20, 20, "1 - eps"), terminals), "crude").variance == Term(order, None)


@pytest.mark.parametrize("method", ["crude", "disjoint-paths"])
@pytest.mark.parametrize(
    ("links", "terminals", "gamma", "note"),
    [
        (["s t eps"], "ss", None, "cannot fail"),
        (["s a 0", "a t 0", "s t eps"], "st", None, "cannot fail"),
        (["s a eps", "b t eps"], "st", (0, 1), "disconnected"),
        (["s t 1", "s s eps"], "st", (0, 1), "disconnected"),
    ],
)
def test_certain_outcomes_have_no_variance(links, terminals, gamma, note, method):
    analysis = analyse(network(links, terminals), method)
    assert (pair(analysis.gamma), analysis.variance, analysis.efficiency_order) == (gamma, None, None)
    assert note in analysis.notes[0]


def test_failure_that_is_not_rare_is_said_to_be_so():
    analysis = analyse(network(["s a 1/4", "a t eps"]), "crude")
    assert Fraction(str(analysis.variance.coefficient)) == Fraction(3, 16)
    assert "not rare" in analysis.notes[0]
    assert not any(hypothesis.holds for hypothesis in analysis.hypotheses)


def test_an_unknown_method_suggests_the_nearest():
    with pytest.raises(InputError, match='did you mean "disjoint-paths"'):
        analyse(compiled("bridge"), "disjoint_paths")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(strategies.randoms(use_true_random=True))
def test_meshes_too_large_to_enumerate_agree_with_their_value_at_a_tiny_eps(random):
    palette = random.choice(PALETTES)
    links = [(a, b, random.choice(palette)) for a, b, _ in grid(4, 4)]
    links += [(*random.sample(range(16), 2), random.choice(palette)) for _ in range(random.randrange(6))]
    model = network(links, random.sample(range(16), random.choice([2, 2, 3, 5, 16])))
    analysis, eps = analyse(model, "crude"), Fraction(1, 10**60)
    down, up = outcome_chances(model, eps)
    for term, truth in ((analysis.gamma, down), (analysis.variance, down * up)):
        predicted = wide(Values(eps)(Quantity.of(term))) if term else 0
        assert abs(predicted - truth) <= 1e-12 * truth


def test_many_irrational_constants_give_a_float_coefficient():
    model = network([(a, b, f"exp(-1 - 1/{7 + i})") for i, (a, b, _) in enumerate(grid(4, 4))], [0, 15])
    analysis, (down, up) = analyse(model, "crude"), outcome_chances(model, None)
    assert float(analysis.gamma.coefficient) == pytest.approx(float(down), rel=1e-12)
    assert float(analysis.variance.coefficient) == pytest.approx(float(down * up), rel=1e-12)
    assert "is a float" in analysis.notes[-1]
