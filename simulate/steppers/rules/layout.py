"""The arrays that the rules engine's stepper reads and writes.

A *slot* holds the amount of one rule in one group, or 0. A *tabulated* rule fills its slots by one lookup.
The other rules are interpreted. They are *members* of collision sets, within which moves merge by target.
"""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulate.program.groups import GROUPS
from simulate.program.interpreter import AT, INTEGER, Records, record, span

FIRST_ADDS = 2

#: What follows when a rule fires, beyond its first additions and lookups. For a plain rule, nothing.
RULE = record(
    ("is_plain", np.bool_), *span("updates"), *span("shifts"), *span("adds"), *span("check"),
    *span("lookups"), *span("collisions"),
)  # fmt: skip
#: A constant added to a register. The state has failed unless that is then from `low` to `low + width`.
ADD = record(("register", AT), ("change", INTEGER), ("low", INTEGER), ("width", np.uint64))
#: A multiple of the change made by an update, added to a register.
SHIFT = record(("register", AT), ("update", AT), ("coefficient", INTEGER))
#: `rate` is the slot with the same rule's rate. `word` and `bit` are its place in `RulesWorkspace.enabled`.
SLOT = record(("group", AT), ("rate", AT), ("word", AT), ("bit", np.uint64))
_LOOKUP = ("slot", AT), ("register", AT), ("offset", INTEGER)
#: A slot whose amount is the cell at `offset` plus the register.
FIRST_LOOKUP = record(*_LOOKUP, ("word", AT), ("bit", np.uint64))
#: The same while the register `gate` is from `low` to `high`, and otherwise 0.
LOOKUP = record(*_LOOKUP, ("gate", AT), ("low", INTEGER), ("high", INTEGER))
GROUP = record(*span("slots"), *span("words"), ("equal", np.bool_))
#: A group's part of the 63-bit words ends at `end`. `inverse` is 1 over its share. Both hold while
#: `present` is the bit mask of the groups that are not empty.
SHARE = record(("end", np.uint64), ("inverse", np.float64), ("present", INTEGER))

COLLISION_SET = record(*span("members"))
#: `rate` and `weight` are formulas, and the same one for a rule without a weight of its own.
MEMBER = record(*span("guard"), *span("updates"), ("rate", AT), ("weight", AT))
FORMULA = record(*span("factor"), ("register", AT), ("offset", INTEGER))

#: One side of a column of the initial state's alias table.
OPENING = record(("threshold", INTEGER), ("slot", AT), ("ratio", np.float64), ("exponent", INTEGER))
#: A member's transition in the current state. Equal targets have equal signatures.
MOVE = record(("rate", np.float64), ("weight", np.float64), ("kind", INTEGER), ("signature", INTEGER))


class RulesProgram(NamedTuple):
    #: These three go by the slot drawn. Their last rule changes nothing, but tests and refreshes everything.
    rules: Records
    first_adds: Records
    first_lookups: Records

    adds: Records
    shifts: Records
    lookups: Records
    slots: Records
    groups: Records
    #: By the bit mask of the groups that are not empty, then by group.
    shares: Records
    cells: NDArray[np.float64]
    is_weighted: bool

    #: The collision sets that each rule makes stale.
    collisions: Records
    members: Records
    #: By member, then by group.
    member_slots: NDArray[np.uint32]
    formulas: Records
    updates: Records
    #: The flags of the move that takes its rate from each cell, and the group of each union of flags.
    kinds: NDArray[np.int64]
    group_of_kind: NDArray[np.int64]
    code: Records
    numbers: NDArray[np.int64]


class RulesWorkspace(NamedTuple):
    """What one thread writes."""

    #: The next six arrays are views of this one, so that one copy puts them back for a new cycle.
    memory: NDArray[np.int64]
    registers: NDArray[np.int64]
    #: By slot, and one more that stays 0, for padding.
    amounts: NDArray[np.float64]
    #: One bit for each slot that is not 0.
    enabled: NDArray[np.uint64]
    #: By group: the slots that are not 0, their sum, and the sum of its past values, which bounds its error.
    counts: NDArray[np.int64]
    totals: NDArray[np.float64]
    wear: NDArray[np.float64]

    stack: NDArray[np.int64]
    #: By update.
    changes: NDArray[np.int64]
    moves: Records
    #: By group, in the current state.
    shares: Records


#: Words left free round each thread's arrays, so that no two threads write to one cache line.
_MARGIN = 16


def new_workspace(program: RulesProgram, registers: int) -> RulesWorkspace:
    words = program.groups[-1]["words_end"]
    kept = [
        (registers, np.int64), (len(program.slots) + 1, np.float64), (words, np.uint64),
        (GROUPS, np.int64), (GROUPS, np.float64), (GROUPS, np.float64),
    ]  # fmt: skip
    scratch = [
        (len(program.code), np.int64), (len(program.updates), np.int64),
        (len(program.members), MOVE), (GROUPS, SHARE),
    ]  # fmt: skip
    parts: list[tuple[Any, Any]] = [*kept, *scratch]
    ends = list(accumulate((int(n) * np.dtype(kind).itemsize // 8 for n, kind in parts), initial=_MARGIN))
    whole = np.zeros(ends[-1] + _MARGIN, np.int64)
    views = [
        whole[start:end].view(kind) for (start, end), (_, kind) in zip(pairwise(ends), parts, strict=True)
    ]
    return RulesWorkspace(whole[_MARGIN : ends[len(kept)]], *views)
