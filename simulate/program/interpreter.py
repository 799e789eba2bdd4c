"""The stack machine of `bytecode`, inside kernels, and the records that it reads.

It takes any `program` with the arrays `code`, `numbers` and `updates`, and any `work` with `registers`, a
`stack`, `changes` by update, and `floats_at`, which is 0 unless the code has operations of `floats`. A *span*
is a start and an end in another array.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simulate.kernels.parts import lean_part, lean_routine, rarely
from simulate.kernels.subroutines import call_at
from simulate.program.bytecode import ADD, LOAD, LOOKUP, MAXIMUM, MINIMUM, MULTIPLY, PUSH, TO_FLOAT, WITHIN
from simulate.program.floats import from_bits

Records: TypeAlias = NDArray[Any]

# Positions are unsigned, which spares the kernel the test for Python's negative indices.
AT, INTEGER = np.uint32, np.int64


def record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


def span(name: str) -> tuple[tuple[str, Any], ...]:
    return (f"{name}_start", AT), (f"{name}_end", AT)


#: The new value is what `code` leaves, over `denominator`, and must be from `low` to `high`.
UPDATE = record(
    *span("code"), ("variable", AT), ("denominator", INTEGER),
    ("initial", INTEGER), ("low", INTEGER), ("high", INTEGER),
)  # fmt: skip
INSTRUCTION = record(("operation", INTEGER), ("a", INTEGER), ("b", INTEGER))


@lean_part
def evaluate(program: Any, work: Any, start: int, end: int) -> int:
    """The value that a span of code leaves, or 1 for an empty span."""
    if start == end:
        return 1
    first, last = program.code[start], program.code[end - 1]
    if first.operation == LOAD and end - start == 1 + (last.operation == WITHIN):  # Most code is no more.
        value = work.registers[np.uint64(first.a)] + first.b
        return int(value) if last.operation == LOAD else int(last.a <= value <= last.b)
    return _run(program, work, start, end)


@lean_part
def evaluate_float(program: Any, work: Any, start: int, end: int) -> float:
    """The same for code that may end in a float."""
    word = evaluate(program, work, start, end)
    return from_bits(word) if start < end and program.code[end - 1].operation == TO_FLOAT else float(word)


@lean_routine
def _run(program: Any, work: Any, start: int, end: int) -> int:
    top, depth = 1, 0
    for at in range(start, end):
        instruction = program.code[at]
        operation, a, b = instruction.operation, instruction.a, instruction.b
        if operation == WITHIN:
            top = int(a <= top <= b)
        elif operation <= LOOKUP:
            work.stack[depth] = top
            depth += 1
            top = a if operation == PUSH else work.registers[a] + b
            if operation == LOOKUP:
                top = program.numbers[top]
        elif rarely(operation > MAXIMUM):
            work.stack[depth] = top
            depth = call_at(work.floats_at, (work.stack, depth, operation))
            top = work.stack[depth]
        else:
            depth -= 1
            other = work.stack[depth]
            if operation == ADD:
                top += other
            elif operation == MULTIPLY:
                top *= other
            else:
                top = min(top, other) if operation == MINIMUM else max(top, other)
    return top


@lean_part
def find_changes(program: Any, work: Any, start: int, end: int) -> bool:
    """Work out a span of updates, all from the old state. False if a value is not whole or not in range."""
    for at in range(start, end):
        update = program.updates[at]
        value = evaluate(program, work, update.code_start, update.code_end)
        if update.denominator != 1:
            if value % update.denominator:
                return False
            value //= update.denominator
        if not update.low <= value <= update.high:
            return False
        work.changes[at] = value - update.initial - work.registers[update.variable]
    return True


@lean_part
def same_changes(program: Any, work: Any, first: Any, second: Any) -> bool:
    """Whether two records with a span of updates lead to the same target, by the changes last found."""
    return _includes(program, work, first, second) and _includes(program, work, second, first)


@lean_part
def _includes(program: Any, work: Any, member: Any, other: Any) -> bool:
    """Whether `member` makes every change that `other` makes."""
    for theirs in range(other.updates_start, other.updates_end):
        change = 0
        for ours in range(member.updates_start, member.updates_end):
            if program.updates[ours].variable == program.updates[theirs].variable:
                change = work.changes[ours]
        if change != work.changes[theirs]:
            return False
    return True
