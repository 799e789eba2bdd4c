"""The arrays that the row engine's stepper reads and writes.

A field `X` with a field `X_power` stands for ``X * 2**X_power``. Orders and distances are whole multiples of
`METHOD.unit`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulate.program.interpreter import AT, INTEGER, Records, record, span
from simulate.steppers.interface import UP


def _scaled(name: str) -> tuple[tuple[str, Any], ...]:
    return (name, float), (f"{name}_power", INTEGER)


#: A recipe's primitives: which failures are favoured, the groups' shares, and the value function μ̂.
NONE, DAMAGED, CLOSEST, MODULE, NEARER, BIAS, EXCHANGED, LEAST_ORDER, LIKELIEST, ONE_TYPE, SERIES = range(11)
#: A call ends well, or with no room in the cache, or with the status of a step that cannot be made.
DONE, FULL = UP, -1
#: The node that stands for every failed state, that of the initial state, and one not yet looked up.
FAILED, INITIAL, UNKNOWN = 0, 1, -1
#: An infinite distance. Many of them can be added within 64 bits.
FAR = 2**48
#: Repairs, failures and favoured failures.
GROUPS = 3

#: Its rate is the cell at `offset` plus the register, times `factor`, while `gate` is from `low` to `high`
#: and `guard` holds. A *fixed* rule always makes the same changes, and a *tabulated* one has no `guard` or
#: `factor` either. Rules with the same `collision_set`, unless that is negative, may share a target. `check`
#: tests the conditions for being up that it touches, `parts` are the parts of the bound, or the modules in
#: series, that it touches, and `readers` are the rules whose rates or changes it may change.
RULE = record(
    ("register", AT), ("gate", AT), ("offset", INTEGER), ("low", INTEGER), ("high", INTEGER),
    *span("guard"), *span("factor"), *span("updates"), *span("check"), *span("parts"), *span("readers"),
    ("collision_set", np.int32), ("tag", np.int16), ("is_fixed", np.bool_), ("is_tabulated", np.bool_),
)  # fmt: skip
#: `lead` is the coefficient of the rate's leading term.
CELL = record(*_scaled("rate"), ("order", INTEGER), ("lead", float))
#: It is the digit ``key[word] >> shift & mask``, and is a term of the registers in `uses`.
VARIABLE = record(*span("uses"), ("word", AT), ("shift", INTEGER), ("mask", INTEGER))
USE = record(("register", AT), ("coefficient", INTEGER))
SPAN = record(*span("items"))
NUMBER = record(*_scaled("value"))

#: The bound is code for a stack machine. BY_DAMAGE pushes `costs[number + damage of register]`.
#: THRESHOLD pushes what the offers in `items` ask for raising `register` to `number`. SUM and LAST replace
#: the top `register` values by the sum or the greatest of the least `number` of them.
#: CONSTANT pushes `number`.
CONSTANT, BY_DAMAGE, THRESHOLD, SUM, LAST = range(5)
ESTIMATE = record(("operation", AT), ("register", AT), ("number", INTEGER), *span("items"))
#: The variable can add `room` less `weight` times its register.
OFFER = record(("price", INTEGER), ("variable", AT), ("weight", INTEGER), ("room", INTEGER))
#: A module in parallel works while `code` holds. For one in series, `register` numbers its state, and its
#: terms start at `first` in `amounts`; they are negative where it is down.
MODULE_OF_VARIABLES = record(*span("code"), *span("members"), ("register", AT), ("first", INTEGER))
MEMBER = record(("module", INTEGER), ("stride", INTEGER))

#: `up` tests every condition for being up. If `is_tight`, the bound is the distance itself.
METHOD = record(
    ("favoured", INTEGER), ("shares", INTEGER), ("value", INTEGER), ("is_balanced", np.bool_),
    ("by_distance", np.bool_), ("is_tight", np.bool_), ("unit", INTEGER), *_scaled("floor"),
    *span("up"), ("row_work", INTEGER),
)  # fmt: skip

#: A transition of the current state. `tags` is the union over its rules, of which `rule` is the first.
MOVE = record(
    ("rule", AT), ("link", np.int32), ("tags", np.int32), ("group", np.int32), ("order", INTEGER),
    ("lead", float), *_scaled("rate"), *_scaled("weight"), ("distance", INTEGER),
)  # fmt: skip
#: A state. `bound` never exceeds its distance, and is that distance once `is_known`; then `value` is μ̂, and
#: `surprise` belongs to its likeliest path. It has a `row` and a mean `stay` while `epoch` is the cache's.
#: Splitting keeps its `importance` and `marks` here. Those are 0 in a new node.
NODE = record(
    ("bound", INTEGER), *_scaled("value"), ("surprise", float), ("stay", float), *span("row"),
    ("importance", float), ("epoch", AT), ("is_known", np.bool_), ("marks", np.uint8),
)  # fmt: skip
#: A transition that the scheme can take. Its probability and those before it add up to `end`.
ENTRY = record(("end", float), *_scaled("ratio"), ("link", np.int32), ("rule", AT))
#: A node under search. `best` is the least length over its edges so far, and `cursor` the next edge.
FRAME = record(
    ("node", INTEGER), ("budget", INTEGER), ("best", INTEGER), ("cursor", INTEGER), ("start", INTEGER),
    ("end", INTEGER),
)  # fmt: skip
EDGE = record(("node", INTEGER), ("length", INTEGER), *_scaled("chance"), ("surprise", float))
#: Nodes and entries in use, and the places of the table in use less 1. Work is counted in `spent`, and stops
#: beyond `allowance`, or beyond `row_limit` for the row in hand. `lift` is the floor times γ̂, and `stay`
#: is that of the last unbiased step.
COUNTERS = record(
    ("nodes", INTEGER), ("entries", INTEGER), ("mask", INTEGER), ("epoch", AT), ("spent", INTEGER),
    ("allowance", INTEGER), ("row_limit", INTEGER), *_scaled("lift"), ("stay", float),
)  # fmt: skip


class RowProgram(NamedTuple):
    rules: Records
    cells: Records
    updates: Records
    code: Records
    numbers: NDArray[np.int64]
    variables: Records
    uses: Records
    #: The variable that owns each bit of a key.
    owners: NDArray[np.uint32]
    #: Lists of parts, rules and variables, end to end.
    lists: NDArray[np.uint32]

    #: Spans of `estimates`. The bound is the least of these parts.
    parts: Records
    estimates: Records
    offers: Records
    #: For BY_DAMAGE. Under CLOSEST it starts with each type's spare units in the initial state.
    costs: NDArray[np.int64]

    method: Records
    #: Biasing has shares here, by the bit mask of the groups present and then by group. SERIES has its terms.
    amounts: Records
    modules: Records
    #: Under SERIES, by variable.
    members: Records


class RowWorkspace(NamedTuple):
    """What one thread writes."""

    #: The current state, as registers and as a key.
    registers: NDArray[np.int64]
    key: NDArray[np.int64]
    stack: NDArray[np.int64]
    #: By update.
    changes: NDArray[np.int64]
    floats_at: int
    #: By variable, and by rule.
    marks: NDArray[np.int64]
    rates: Records
    #: The transitions of a state under search, and of the state whose row is being made.
    moves: Records
    row: Records
    frames: Records
    edges: Records

    #: Another thread sets this to stop the kernel.
    halt: NDArray[np.bool_]
    counters: Records
    nodes: Records
    keys: NDArray[np.int64]
    #: Open addressing, with 0 for a free place.
    table: NDArray[np.int32]
    entries: Records
