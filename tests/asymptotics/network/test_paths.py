import ctypes
from collections import Counter
from itertools import pairwise, permutations, product
from unittest.mock import patch

import pytest
import scipy.optimize
from hypothesis import given, settings, strategies

from asymptotics.errors import InputError
from asymptotics.network import limits, packing
from asymptotics.network.analysis import analyse
from asymptotics.network.graph import Graph
from asymptotics.network.integer_program import by_program
from asymptotics.network.routing import OrderLevel
from tests.networks import best_total_order, grid, joins, multigraphs, network
from tests.reference import compiled

BRIDGE = ["s a eps", "s b eps", "a b eps", "a t eps", "b t eps"]


def check_packing(links, terminals):
    analysis = analyse(network(links, terminals), "disjoint-paths")
    uses = Counter(link for path in analysis.paths for link in path if links[link][2] != "0")
    assert set(uses.values()) <= {1}
    for path, route in zip(analysis.paths, analysis.routes, strict=True):
        assert joins([links[link] for link in path], terminals)
        if len(set(terminals)) == 2:
            assert [set(map(str, links[link][:2])) for link in path] == list(map(set, pairwise(route)))
    return analysis


def check_against_enumeration(case):
    analysis = check_packing(*case)
    if analysis.gamma and analysis.gamma.order:
        best = best_total_order(*case)
        assert sum(analysis.path_orders) == best
        assert analysis.efficiency_order == analysis.gamma.order - best
        assert analysis.properties["breff"].verdict == ("holds" if best == analysis.gamma.order else "fails")


@settings(max_examples=300, derandomize=True, deadline=None)
@given(multigraphs())
def test_the_paths_found_are_the_best(case):
    check_against_enumeration(case)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(multigraphs(9))
def test_the_integer_program_alone_finds_the_best(case):
    with (
        patch.object(packing, "by_flows", lambda *_: []),
        patch.object(packing, "by_negotiation", lambda *_, start=(): list(start)),
    ):
        check_against_enumeration(case)


@pytest.mark.parametrize("name", ["grid_3", "grid_6", "dodecahedron", "complete_10"])
def test_benchmark_networks_have_bounded_efficiency(name):
    assert analyse(compiled(name), "disjoint-paths").properties["breff"].holds


def test_two_trees_span_the_corners_of_a_large_grid():
    assert check_packing(grid(30, 30), [0, 29, 870, 899]).path_orders == (1, 1)


def test_no_trees_can_do_when_there_are_too_few_links():
    analysis = check_packing(grid(12, 12), list(range(144)))
    assert analysis.properties["breff"].fails and analysis.efficiency_order == 1


def test_a_search_that_is_stopped_is_undecided(monkeypatch):
    links = [(a, b, "eps") for a in "abc" for b in "xyz"]
    assert check_packing(links, "abc").properties["breff"].holds
    monkeypatch.setattr(limits, "ROUTING_STEPS", 20)
    monkeypatch.setattr(limits, "PROGRAM_VARIABLES", 10)
    verdict = check_packing(links, "abc").properties["breff"]
    assert verdict.verdict == "undecided" and "more than 10 variables" in verdict.reason


def test_only_the_integer_program_shows_that_no_trees_can_do():
    # Each of the four terminals has three links, but a hub serves only three of them.
    links = [(terminal, f"not {other}", "eps") for terminal, other in permutations("abcd", 2)]
    assert best_total_order(links, "abcd") == 2
    assert check_packing(links, "abcd").properties["breff"].fails


@pytest.mark.parametrize(
    ("paths", "order"), [(["sat", "tbs"], 0), (["sabt"], 1), (["sat"], 1), ([], 2)], ids=str
)
def test_given_paths_are_judged_as_given(paths, order):
    analysis = analyse(network(BRIDGE, paths=paths), "disjoint-paths")
    assert analysis.routes == tuple(map(tuple, paths))
    assert analysis.efficiency_order == order
    verdict = analysis.properties["breff"]
    assert verdict.holds if order == 0 else verdict.fails and "better paths exist" in verdict.reason


def test_given_paths_are_not_blamed_when_none_can_do():
    links = ["s a eps^3", "s b eps", "a b eps", "a t eps", "b t eps^3"]
    verdict = analyse(network(links, paths=["sat", "sbt"]), "disjoint-paths").properties["breff"]
    assert verdict.fails and "no set of disjoint paths" in verdict.reason


def test_paths_may_share_a_link_that_never_fails():
    links = ["s a 0", "a t eps", "a t eps^2"]
    for paths in (None, ["sat", "sat"]):
        analysis = analyse(network(links, paths=paths), "disjoint-paths")
        assert analysis.paths == ((0, 2), (0, 1)) or analysis.paths == ((0, 1), (0, 2))
        assert analysis.properties["breff"].holds


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    strategies.lists(
        strategies.sampled_from(["sat", "sbt", "sabt", "sbat", "sabat"]), min_size=2, max_size=3
    ),
    strategies.randoms(use_true_random=True),
)
def test_parallel_links_are_shared_out_in_the_best_way(paths, random):
    hops = [[frozenset(hop) for hop in pairwise(path)] for path in paths]
    demand = Counter(hop for route in hops for hop in route)
    orders = {hop: [random.randint(0, 4) for _ in range(count)] for hop, count in demand.items()}
    links = [(*sorted(hop), f"eps^{order}/2") for hop in orders for order in orders[hop]]
    best = 0
    for shares in product(*(set(permutations(own)) for own in orders.values())):
        stock = dict(zip(orders, map(iter, shares), strict=True))
        best = max(best, sum(min([next(stock[hop]) for hop in route]) for route in hops))
    analysis = analyse(network(links, paths=paths), "disjoint-paths")
    assert sorted(link for path in analysis.paths for link in path) == list(range(len(links)))
    assert sum(analysis.path_orders) == best


@pytest.mark.parametrize(
    ("terminals", "paths", "message"),
    [
        ("st", ["sat", "sabt"], r'paths\[1\]: every link between "s" and "a" is already used'),
        ("st", ["st"], r'paths\[0\]: there is no link between "s" and "t"'),
        ("st", ["sa"], "must start and end at a terminal"),
        ("st", [""], "must start and end at a terminal"),
        ("st", ["sabs"], 'does not reach the terminal "t"'),
        ("stb", ["sat"], 'does not reach the terminal "b"'),
        ("st", ["sxt"], 'unknown node "x"'),
    ],
)
def test_bad_paths_are_refused(terminals, paths, message):
    with pytest.raises(InputError, match=message):
        network(BRIDGE, terminals, paths)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(multigraphs(9))
def test_verdicts_stay_sound_when_the_search_is_cut_short(case):
    with patch.object(limits, "LEVEL_LINKS", 0), patch.object(limits, "ROUTING_STEPS", 30):
        analysis = check_packing(*case)
    if analysis.gamma and analysis.gamma.order:
        wrong = "fails" if best_total_order(*case) == analysis.gamma.order else "holds"
        assert analysis.properties["breff"].verdict != wrong


def test_what_the_solver_writes_stays_off_stdout(capfd, monkeypatch):
    solve = scipy.optimize.milp

    def talkative(*arguments, **options):
        ctypes.CDLL(None).puts(b"repairing")
        return solve(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "milp", talkative)
    trees, bound = by_program([OrderLevel(1, Graph.of(network(["s t eps", "s t eps"])), 2)])
    ctypes.CDLL(None).fflush(None)
    assert (len(trees), bound) == (2, 2) and capfd.readouterr() == ("", "repairing\n")
