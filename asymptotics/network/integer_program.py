"""The best link-disjoint paths or trees, as an integer program.

A *bundle* is a set of directed links of one level that carries y units from the first terminal to
each other one. Between two terminals it splits into y paths, so each level has one bundle. With more
terminals y is 0 or 1, and a level has a bundle for each tree it has room for. A link serves at most
one bundle, in one direction. The program maximises the sum of y times the level's order.

The solver works in floats. Its trees are rebuilt from the links it chose and checked exactly, and
its upper bound is used only on a whole-number objective far inside its tolerances.
"""

from __future__ import annotations

import ctypes
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from math import floor, gcd, inf, isfinite
from typing import Any, NamedTuple

from asymptotics.errors import LimitError
from asymptotics.network import limits
from asymptotics.network.graph import Graph
from asymptotics.network.routing import OrderLevel, Tree, paths_of_flow, tree_within

_LARGEST_OBJECTIVE = 100_000


class _Bundle(NamedTuple):
    graph: Graph
    #: The variable y, and the variable of each (link, tail).
    units: int
    arcs: dict[tuple[int, int], int]


class _Program:
    """Variables run from 0 to a ceiling; each row bounds a sum of variables times factors."""

    def __init__(self) -> None:
        self.variables: list[tuple[int, int, bool]] = []
        self.rows: list[tuple[dict[int, int], float, float]] = []

    def variable(self, gain: int = 0, ceiling: int = 1, whole: bool = True) -> int:
        if len(self.variables) == limits.PROGRAM_VARIABLES:
            raise LimitError(f"the integer program needs more than {limits.PROGRAM_VARIABLES:,} variables")
        self.variables.append((gain, ceiling, whole))
        return len(self.variables) - 1

    def maximise(self) -> Any:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_matrix

        gains, ceilings, whole = zip(*self.variables, strict=True)
        sums, lows, highs = zip(*self.rows, strict=True)
        entries = [(factor, i, j) for i, row in enumerate(sums) for j, factor in row.items()]
        factors, *places = zip(*entries, strict=True)
        matrix = coo_matrix((factors, tuple(places)), shape=(len(sums), len(gains)), dtype=float)
        with _stdout_on_stderr():
            return milp(
                [-gain for gain in gains],
                integrality=whole,
                bounds=Bounds(0, ceilings),
                constraints=LinearConstraint(matrix, lows, highs),
                # A presolved solution often needs the repair that makes HiGHS write.
                options={"node_limit": limits.PROGRAM_NODES, "mip_rel_gap": 0, "presolve": False},
            )


@contextmanager
def _stdout_on_stderr() -> Iterator[None]:
    """When HiGHS repairs a solution it writes to C's stdout, whatever its options, and --json goes there."""
    with ExitStack() as undo:
        with suppress(OSError, TypeError):  # There is no such stream, or no C library by this name.
            flush = ctypes.CDLL(None).fflush
            saved = os.dup(1)
            undo.callback(os.close, saved)
            flush(None)
            os.dup2(2, 1)
            undo.callback(os.dup2, saved, 1)
            undo.callback(flush, None)
        yield


def by_program(levels: Sequence[OrderLevel]) -> tuple[list[Tree], int]:
    """Disjoint trees, and an upper bound on the total order of any. Orders must be positive."""
    unit = gcd(*(level.order for level in levels))
    if sum(level.order * level.room for level in levels) > _LARGEST_OBJECTIVE * unit:
        raise LimitError("the orders of the links are too finely spaced for the integer program")
    program, bundles = _Program(), []
    for level in levels:
        graph, gain = level.graph.relevant(), level.order // unit
        if len(graph.terminals) == 2:
            bundles.append(_bundle(program, graph, gain, level.room))
        else:
            alike = [_bundle(program, graph, gain, 1) for _ in range(level.room)]
            program.rows += [({a.units: 1, b.units: -1}, 0, inf) for a, b in pairwise(alike)]
            bundles += alike
        program.rows.append(({bundle.units: 1 for bundle in bundles}, 0, level.room))
    uses: dict[int, dict[int, int]] = defaultdict(dict)
    for bundle in bundles:
        for (link, _), variable in bundle.arcs.items():
            uses[link][variable] = 1
    program.rows += [(row, 0, 1) for row in uses.values()]
    result = program.maximise()
    if result.x is None or not isfinite(result.mip_dual_bound):
        raise LimitError(f"the integer program needs more than {limits.PROGRAM_NODES:,} branchings")
    chosen = [round(value) for value in result.x]
    trees = [tree for bundle in bundles for tree in _trees(bundle, chosen)]
    if len({link for tree in trees for link in tree}) < sum(map(len, trees)):
        raise LimitError("the integer program's solution did not pass the exact check")
    return trees, floor(0.25 - result.mip_dual_bound) * unit


def _bundle(program: _Program, graph: Graph, gain: int, most: int) -> _Bundle:
    units = program.variable(gain, most)
    root, *others = graph.terminals
    arcs = {(link, tail): program.variable() for link, ends in graph.ends.items() for tail in ends}
    for terminal in others:
        flow = arcs
        if len(others) > 1:
            flow = {arc: program.variable(whole=False) for arc in arcs}
            program.rows += [({arcs[arc]: 1, flow[arc]: -1}, 0, inf) for arc in arcs]
        for node, row in graph.neighbours.items():
            if node != root:
                balance = {flow[link, other]: 1 for link, other in row} | {
                    flow[link, node]: -1 for link, _ in row
                }
                program.rows.append((balance | ({units: -1} if node == terminal else {}), 0, 0))
    return _Bundle(graph, units, arcs)


def _trees(bundle: _Bundle, chosen: list[int]) -> list[Tree]:
    if not chosen[bundle.units]:
        return []
    arcs = [arc for arc, variable in bundle.arcs.items() if chosen[variable]]
    graph = bundle.graph.only(link for link, _ in arcs)
    if len(graph.terminals) > 2:
        if graph.joins_terminals:
            return [tree_within(graph)]
    else:
        sent = Counter(tail for _, tail in arcs)
        inner = (node for node in graph.neighbours if node not in graph.terminals)
        if all(2 * sent[node] == len(graph.neighbours[node]) for node in inner):
            return paths_of_flow(graph, arcs)
    raise LimitError("the integer program's solution did not pass the exact check")
