"""The importance of a model's current state, and whether that state is failed, for each engine."""

from __future__ import annotations

from math import nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulate.estimators.splitting.trajectory import Floats
from simulate.kernels.bisection import first_above
from simulate.kernels.compilation import lean_kernel
from simulate.kernels.parts import lean_routine, rarely
from simulate.program.interpreter import Records, evaluate_float
from simulate.steppers.row.cache import go_to
from simulate.steppers.table import first_column

Integers = NDArray[np.int64]

#: The marks of a state. One that is not `MEASURED` has the importance of the state before it.
OBSERVED, FAILED, MEASURED = 1, 2, 4


class TableObserver(NamedTuple):
    """By the first column of a state's row."""

    importances: Floats
    failed: NDArray[np.bool_]

    def observe(self, stepper: Any, link: int, previous: float) -> tuple[float, bool]:
        column = np.uint64(first_column(link))
        return self.importances[column], self.failed[column]


class ImportanceFormulas(NamedTuple):
    """The failed condition and then the importance, if it has a formula, with the machine that runs them."""

    code: Records
    importance_start: int
    numbers: Integers
    stack: Integers
    registers: Integers
    floats_at: int


class RowObserver(NamedTuple):
    """It looks at a state once, and keeps what it finds in the engine's node."""

    #: Of the listed states, in the order of their keys. A key is the registers times the multipliers.
    keys: Integers
    registers: Integers
    importances: Floats
    marks: Integers
    multipliers: Integers
    #: For the other states. They read the stepper's registers.
    formulas: Any = None

    def observe(self, stepper: Any, node: int, previous: float) -> tuple[float, bool]:
        known = stepper.work.nodes[np.uint64(node)]
        if rarely(not known.marks):
            go_to(stepper.program, stepper.work, node)
            known.importance, known.marks = _first_look(self, self.formulas)
        return known.importance if known.marks & MEASURED else previous, known.marks & FAILED != 0


@lean_routine
def _first_look(listed: RowObserver, formulas: ImportanceFormulas) -> tuple[float, int]:
    key, variables = 0, len(listed.multipliers)
    for position in range(variables):
        key += formulas.registers[position] * listed.multipliers[position]  # Modulo 2^64.
    at, is_listed = first_above(listed.keys, len(listed.keys), key - 1), True
    for position in range(variables):
        is_listed &= listed.registers[at, position] == formulas.registers[position]
    if is_listed:
        return listed.importances[at], int(listed.marks[at])
    failed = evaluate_float(formulas, formulas, 0, formulas.importance_start)
    if failed != failed:
        return nan, OBSERVED | MEASURED
    importance = evaluate_float(formulas, formulas, formulas.importance_start, len(formulas.code))
    is_measured = formulas.importance_start < len(formulas.code)
    return importance, OBSERVED | (FAILED if failed else 0) | (MEASURED if is_measured else 0)


@lean_kernel
def fill_importances(formulas: ImportanceFormulas, registers: Integers, importances: Floats) -> None:
    for state in range(len(importances)):
        for position in range(registers.shape[1]):
            formulas.registers[position] = registers[state, position]
        importances[state] = evaluate_float(formulas, formulas, formulas.importance_start, len(formulas.code))
