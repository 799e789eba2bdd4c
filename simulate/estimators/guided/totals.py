"""Variables that only keep a total of others, as a count of all units down does.

A guide reads such a variable as the sum that it is, and so can tell its parts apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from flint import fmpq_mat

from simulate.program.collisions import Changes
from simulate.program.space import Terms

_FEWEST_PARTS, _MOST_ENTRIES = 3, 1_000_000


def totals_in(changes: Sequence[Changes]) -> dict[int, Terms]:
    """By variable, a form in those with fewer rules that every rule changes by as much."""
    writers = Counter(at for own in changes for at in own)
    varying = {at for own in changes for at, (low, high) in own.items() if low < high}
    order = sorted(writers.keys() - varying, key=lambda at: (writers[at], at))
    if not order or writers[order[-1]] == writers[order[0]] or len(changes) * len(order) > _MOST_ENTRIES:
        return {}
    reduced, rank = fmpq_mat([[own.get(at, (0, 0))[0] for at in order] for own in changes]).rref()
    rows = reduced.tolist()[:rank]
    pivots = [order[next(column for column, entry in enumerate(row) if entry)] for row in rows]
    totals = {}
    for column, at in enumerate(order):
        parts = [(pivot, row[column]) for pivot, row in zip(pivots, rows, strict=True) if row[column]]
        if len(parts) >= _FEWEST_PARTS and all(c.q == 1 and writers[part] < writers[at] for part, c in parts):
            totals[at] = tuple(sorted((part, int(c.p)) for part, c in parts))
    return totals
