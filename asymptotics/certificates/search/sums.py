"""Evidence for the order of one sum over paths.

Shortest distances are the potentials. A class of tight cycles gets a vector found in floats and confirmed
exactly. A class that has none, because its radius is 1 or too near 1, is eliminated.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from asymptotics.algebra.coefficients import ZERO, ball, rational, sign
from asymptotics.certificates.checker.sums import END, VALUE_STEPS, PathSum, Size
from asymptotics.certificates.evidence import FiniteSum, InfiniteSum
from asymptotics.errors import LimitError
from asymptotics.linear.elimination import least_fill_first
from asymptotics.linear.equations import Divergence, route
from asymptotics.linear.leading_terms import cyclic_block, tight_entries
from asymptotics.linear.shortest_paths import components

#: Evidence, and what the checker draws from it.
Checked = tuple[FiniteSum | InfiniteSum, Size]
_Block = Mapping[int, Mapping[int, Any]]


def find_sum(paths: PathSum, exactly: bool = False) -> FiniteSum | InfiniteSum | None:
    """None if the sum is 0. With `exactly`, every state is eliminated. Uses up `paths`.

    The path is empty if every lightest one ends in a vague constant.
    """
    nodes: list[Any] = list(dict.fromkeys([*paths.rows, *(t for row in paths.rows.values() for t in row)]))
    number = {node: index for index, node in enumerate(nodes)}
    gone: list[str] = []
    doomed = nodes[1 : len(paths.rows)] if exactly else []
    while True:
        for state in least_fill_first(doomed, paths.sources, paths.rows):
            if paths.pivot(state).sign <= 0:
                return InfiniteSum(tuple(gone), cycle=(state, state))
            paths.remove(state)
            gone.append(state)
            if exactly and paths.work > VALUE_STEPS:
                raise LimitError(f"finding a moment exactly takes more than {VALUE_STEPS:,} steps")
        rows = {number[s]: {number[t]: entry for t, entry in row.items()} for s, row in paths.rows.items()}
        if isinstance(lightest := tight_entries(rows), Divergence):
            return InfiniteSum(tuple(gone), cycle=tuple(nodes[state] for state in lightest.cycle))
        phi, tight = lightest
        if 0 not in phi:
            return None
        potentials = {nodes[state]: Fraction(phi[state]) for state in tight}
        vectors, doomed = [], []
        for block in filter(None, (cyclic_block(tight, states) for states in components(tight))):
            grows, found = _vector(block)
            vector = {nodes[state]: value for state, value in found.items()}
            if grows:
                return InfiniteSum(tuple(gone), potentials={s: potentials[s] for s in vector}, vector=vector)
            if vector:
                vectors.append(vector)
            else:
                doomed += [nodes[state] for state in block]
        if not doomed:
            for vague in paths.vague:
                tight[number[vague]].pop(number[END], None)
            steps = route(0, (number.values() - rows.keys()).__contains__, tight) or ()
            path = tuple(nodes[step] for step in steps if nodes[step] is not END)
            return FiniteSum(Fraction(phi[0]), path, tuple(gone), potentials, tuple(vectors))


def _vector(block: _Block) -> tuple[bool, dict[int, Fraction]]:
    """Whether A·v > v rather than A·u < u, and the vector, which is empty if neither was found.

    Let x − A·x be positive. If x > 0, it is u. Otherwise its negative part, negated, is v.
    """
    for solution in _solutions(block):
        grows = min(solution) < 0
        part = {state: abs(x) for state, x in zip(block, solution, strict=True) if (x < 0) == grows}
        for digits in (2, 6, 16):
            vector = {state: Fraction(f"{x:.{digits}e}") for state, x in part.items()}
            if _separates(block, vector, 1 if grows else -1):
                return grows, vector
    return False, {}


def _solutions(block: _Block) -> Iterator[list[float]]:
    """Each is the right-hand side for the next, so that the margin keeps up with the largest entries."""
    import numpy as np
    from scipy.sparse import csc_matrix, identity
    from scipy.sparse.linalg import splu

    place = {state: index for index, state in enumerate(block)}
    entries = [(float(ball(c)), place[s], place[t]) for s, row in block.items() for t, c in row.items()]
    values, sources, targets = zip(*entries, strict=True)
    if not np.isfinite(values).all():
        return
    matrix = csc_matrix((values, (sources, targets)), shape=(len(block), len(block)))
    try:
        factors = splu(identity(len(block), format="csc") - matrix)
    except RuntimeError:  # It is singular.
        return
    x = np.ones(len(block))
    for _ in range(3):
        x = factors.solve(abs(x))
        if not ((abs(x) > 1e-250) & (abs(x) < 1e250)).all():
            return
        yield x.tolist()


def _separates(block: _Block, vector: Mapping[int, Fraction], wanted: int) -> bool:
    x = {state: rational(value) for state, value in vector.items()}
    try:
        return all(
            sign(sum((c * x[t] for t, c in block[state].items() if t in x), ZERO) - x[state]) == wanted
            for state in x
        )
    except LimitError:
        return False
