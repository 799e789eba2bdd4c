import subprocess
import sys
from fractions import Fraction
from itertools import combinations
from math import comb

import pytest
from hypothesis import given, settings, strategies

from asymptotics.algebra.values import wide
from asymptotics.errors import InputError, LimitError
from asymptotics.network import limits
from asymptotics.network.exact import outcome_chances
from tests.networks import grid, multigraphs, network, unreliability, unreliability_polynomial, value
from tests.reference import EXPECTED, ROOT, compiled, load

PUBLISHED = [
    ("dodecahedron", "0.1", 2.879601e-3),
    ("dodecahedron", "0.01", 2.061891e-6),
    ("dodecahedron", "0.001", 2.006018e-9),
    ("complete_10", "0.1", 2.000001e-9),
    ("complete_10", "0.01", 2.0e-18),
    ("complete_10", "0.001", 2.0e-27),
    ("grid_6", "0.001", 4.008002e-6),
]
ROWS = [row for row in EXPECTED["values"] if load(row["model"]).kind == "network"]


def agrees(found, truth, tolerance=1e-13):
    return abs(found - wide(Fraction(truth))) <= tolerance * wide(Fraction(truth))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["model"])
def test_reference_values(row):
    eps = Fraction(str(row["eps"])) if "eps" in row else load(row["model"]).eps
    assert agrees(unreliability(compiled(row["model"]), eps), row["value"], 1e-9)


@pytest.mark.parametrize(("name", "eps", "expected"), PUBLISHED)
def test_published_values(name, eps, expected):
    assert agrees(unreliability(compiled(name), Fraction(eps)), expected, 5e-7)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(multigraphs(13), strategies.sampled_from([Fraction(1, 2), Fraction(1, 10**5), Fraction(1, 10**200)]))
def test_both_outcomes_keep_relative_accuracy(case, root):
    truth = value(unreliability_polynomial(*case), root)
    down, up = outcome_chances(network(*case), root**2)
    assert agrees(down, truth) and agrees(up, 1 - truth)


def test_all_nodes_of_a_complete_graph_follow_gilberts_recursion():
    q, connected = Fraction(1, 10**40), {}
    for n in range(1, 11):
        connected[n] = 1 - sum(comb(n - 1, k - 1) * connected[k] * q ** (k * (n - k)) for k in range(1, n))
    links = [(a, b, "eps") for a, b in combinations(range(10), 2)]
    assert agrees(unreliability(network(links, range(10)), q), 1 - connected[10])


def test_a_self_dual_lattice_fails_with_probability_one_half():
    # Bond percolation across n + 1 by n nodes: the crossing and the dual crossing are equally likely.
    sides = [(end, 8 * row + column, "0") for row in range(7) for end, column in (("s", 0), ("t", 7))]
    assert agrees(unreliability(network(grid(7, 8, "1/2") + sides), None), Fraction(1, 2))


def test_a_mesh_that_cannot_matter_is_not_solved():
    model = network([*grid(20, 20), ("s", 0, "eps"), (0, "t", "eps")])
    assert agrees(unreliability(model, Fraction(1, 10)), Fraction(19, 100))


def test_limits_are_stated(monkeypatch):
    with pytest.raises(LimitError, match="16 nodes on the frontier"):
        unreliability(network(grid(20, 20), [0, 399]), Fraction(1, 10))
    monkeypatch.setattr(limits, "FRONTIER_STATES", 1000)
    with pytest.raises(LimitError, match="over 1,000 frontier states"):
        unreliability(compiled("grid_6"), Fraction(1, 10))


@pytest.mark.parametrize(
    ("failure", "found"),
    [
        ("4*eps", "2"),
        ("1 - 3*eps", "-0.5"),
        ("eps/(1 - 2*eps)", "undefined"),
        ("eps*sqrt(1 - 3*eps)", "undefined"),
    ],
)
def test_a_probability_out_of_range_names_its_link(failure, found):
    with pytest.raises(InputError, match=rf'links\[1\].*"a"–"t" is {found} at eps = 0.5'):
        unreliability(network(["s a eps", f"a t {failure}"]), Fraction(1, 2))


def test_probabilities_may_reach_0_and_1_at_one_eps():
    assert unreliability(network(["s t 3*eps"]), Fraction(1, 3)) == 1
    assert unreliability(network(["s t 1 - 3*eps"]), Fraction(1, 3)) == 0


def test_a_small_network_is_solved_without_numba_or_scipy():
    script = (
        "import sys; from fractions import Fraction; from tests.reference import compiled\n"
        "from asymptotics.network import analysis, exact\n"
        "model = compiled('bridge_uneven')\n"
        "analysis.analyse(model, 'disjoint-paths'); exact.outcome_chances(model, Fraction(1, 10))\n"
        "assert not {'numba', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
