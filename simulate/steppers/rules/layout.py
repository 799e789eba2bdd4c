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
#: What follows when a rule fires. For a plain rule, nothing but its first additions and lookups.
RULE = record(
    ("first_adds", ADD, FIRST_ADDS), ("first_lookups", FIRST_LOOKUP, GROUPS), ("is_plain", np.bool_),
    *span("updates"), *span("shifts"), *span("adds"), *span("check"), *span("lookups"), *span("collisions"),
)  # fmt: skip
#: A group's part of the 63-bit words ends at `end`. `inverse` is 1 over its share. Both hold while
#: `present` is the bit mask of the groups that are not empty.
SHARE = record(("end", np.uint64), ("inverse", np.float64), ("present", INTEGER))
#: In the current state it has `count` slots that are not 0, which add up to `total`. `wear` is the sum of the
#: past totals, which bounds the rounding error.
GROUP = record(
    *span("slots"), *span("words"), ("equal", np.bool_),
    ("count", INTEGER), ("total", np.float64), ("wear", np.float64), ("share", SHARE),
)  # fmt: skip

COLLISION_SET = record(*span("members"))
#: `rate` and `weight` are formulas, and the same one for a rule without a weight of its own.
MEMBER = record(*span("guard"), *span("updates"), ("rate", AT), ("weight", AT))
FORMULA = record(*span("factor"), ("register", AT), ("offset", INTEGER))

#: One side of a column of the initial state's alias table.
OPENING = record(("threshold", INTEGER), ("slot", AT), ("ratio", np.float64), ("exponent", INTEGER))
#: A member's transition in the current state. Equal targets have equal signatures.
MOVE = record(("rate", np.float64), ("weight", np.float64), ("kind", INTEGER), ("signature", INTEGER))


class RulesProgram(NamedTuple):
    #: By the slot drawn. The last changes nothing, but tests and refreshes everything.
    rules: Records
    adds: Records
    shifts: Records
    lookups: Records
    slots: Records
    #: With no slot filled yet.
    groups: Records
    #: By the bit mask of the groups that are not empty, then by group.
    shares: Records
    cells: NDArray[np.float64]
    is_weighted: bool
    #: Whether a step's likelihood ratio is one quotient of amounts, and surely within 2^±800.
    has_tame_ratios: bool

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

    #: The next four arrays are views of this one, so that one copy puts them back for a new cycle.
    memory: NDArray[np.int64]
    registers: NDArray[np.int64]
    #: By slot, and one more that stays 0, for padding.
    amounts: NDArray[np.float64]
    #: One bit for each slot that is not 0.
    enabled: NDArray[np.uint64]
    groups: Records

    stack: NDArray[np.int64]
    #: By update.
    changes: NDArray[np.int64]
    moves: Records
    floats_at: int = 0


#: Words left free round each thread's arrays, so that no two threads write to one cache line.
_MARGIN = 16
_LINE_BYTES = 64


def new_workspace(program: RulesProgram, registers: int) -> RulesWorkspace:
    words = program.groups[-1]["words_end"]
    kept = [(registers, np.int64), (len(program.slots) + 1, np.float64), (words, np.uint64), (GROUPS, GROUP)]
    scratch = [(len(program.code), np.int64), (len(program.updates), np.int64), (len(program.members), MOVE)]
    parts: list[tuple[Any, Any]] = [*kept, *scratch]
    ends = list(accumulate((int(n) * np.dtype(kind).itemsize // 8 for n, kind in parts), initial=_MARGIN))
    whole = np.zeros(ends[-1] + 2 * _MARGIN, np.int64)
    whole = whole[-whole.ctypes.data % _LINE_BYTES // 8 :]  # The copy for a new cycle is quicker if aligned.
    views = [
        whole[start:end].view(kind) for (start, end), (_, kind) in zip(pairwise(ends), parts, strict=True)
    ]
    work = RulesWorkspace(whole[_MARGIN : ends[len(kept)]], *views)
    work.groups[:] = program.groups
    return work
