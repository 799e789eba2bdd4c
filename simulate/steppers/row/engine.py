"""The Python side of the row engine: a cache for each thread that is at work, kept from block to block."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from asymptotics.algebra.values import Values
from asymptotics.errors import LimitError, quoted
from asymptotics.models.rules import Rules
from asymptotics.schemes.recipes import Recipe
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.program.floats import operations_address
from simulate.run.blocks import HaltedError, halt_flag
from simulate.steppers.interface import HALTED, OUT_OF_RANGE, TOO_FAR
from simulate.steppers.program_engine import ProgramEngine
from simulate.steppers.row import layout
from simulate.steppers.row.compiler import RowCompiler
from simulate.steppers.row.layout import FAILED, INITIAL, RowWorkspace
from simulate.steppers.row.schemes import compile_method, looks_ahead, supported
from simulate.steppers.row.stepper import (
    RowStepper,
    add_biased_row,
    add_one_type_row,
    add_plain_row,
    add_searched_row,
    add_series_row,
    follow,
    step_plainly,
)

#: Without a search, a node saves only one row, and a small cache is quicker to read.
_FEWER_STATES = 8
_FIRST_PLACES, _DEPTH, _EDGES = 1024, 2**16, 2**20
_UNLIMITED = 2**62
#: By the recipe's value function, unless that comes from a search.
_ADD_ROW = {None: add_biased_row, "series": add_series_row, "one type": add_one_type_row}


class RowEngine(ProgramEngine):
    block_steps, makes_rows = 1_000_000, True

    def __init__(
        self,
        model: Rules,
        scheme: Scheme,
        eps: Fraction | None,
        is_timed: bool = False,
        through_failed: bool = False,
        in_floats: bool = False,
    ) -> None:
        """`in_floats` is for rules that have no integer code, under a scheme that needs no orders."""
        recipe = supported(scheme)
        super().__init__(model, scheme, eps, is_timed, through_failed)
        compiler = RowCompiler(model, Values(eps), in_floats)
        self._program = compile_method(compiler, scheme)
        self._recipe, self._in_floats = recipe, in_floats
        self._key, self._changes = compiler.key, compiler.fixed_changes
        self._registers = len(compiler.space.registers)
        self._forms = list(compiler.space.registers)
        states = limits.CACHED_STATES // (1 if looks_ahead(recipe) else _FEWER_STATES)
        self._states = states >> ((len(self._key) - 1) // 4).bit_length()  # Long keys take room too.
        self._idle: list[RowWorkspace] = []

    @contextmanager
    def stepper(self, slots: int = 0, allowance: int | None = None) -> Iterator[RowStepper]:
        try:
            work = self._idle.pop() if allowance is None else self._new()
        except IndexError:
            work = self._new()
        work.counters["spent"], work.counters["allowance"] = 0, allowance or _UNLIMITED
        saved = np.zeros((slots, self._registers + len(self._key) + 2), np.int64)
        stepper = RowStepper(self._program, work._replace(halt=halt_flag()), saved, self.is_timed)
        is_plain = self._recipe == Recipe()
        add_row = add_plain_row if is_plain else _ADD_ROW.get(self._recipe.value, add_searched_row)
        yield stepper._replace(
            add_row_at=add_row.address(stepper, INITIAL),
            follow_at=follow.address(stepper, INITIAL, np.uint64(0)),
            step_plainly_at=step_plainly.address(stepper, 0.0) if self._through_failed else 0,
        )
        self._idle.append(work)

    def filled(self, stepper: RowStepper, states: NDArray[np.int64]) -> RowStepper:
        """No epoch is 0, so each state is looked up by its key."""
        registers, slots = self._registers_of(states), stepper.slots
        slots[:, : self._registers], slots[:, self._registers :] = registers, (*self._key, 0, INITIAL)
        for at, variable in enumerate(self._program.variables):
            slots[:, self._registers + int(variable["word"])] += registers[:, at] << variable["shift"]
        return stepper

    def spent(self, stepper: RowStepper) -> int:
        return int(stepper.work.counters["spent"][0])

    def _new(self) -> RowWorkspace:
        """Pages that are never written take no memory."""
        program, words, rules = self._program, len(self._key), len(self._program.rules)
        states = max(self._states, 4)
        work = RowWorkspace(
            registers=_apart(self._registers, np.int64),
            key=_apart(words, np.int64),
            stack=_apart(len(program.code) + len(program.estimates), np.int64),
            changes=_apart(len(self._changes), np.int64),
            floats_at=operations_address() if self._in_floats else 0,
            marks=_apart(len(program.variables), np.int64),
            rates=_apart(rules, layout.NUMBER),
            moves=_apart(rules, layout.MOVE),
            row=_apart(rules, layout.MOVE),
            frames=np.zeros(_DEPTH, layout.FRAME),
            edges=np.zeros(_EDGES, layout.EDGE),
            halt=halt_flag(),
            counters=_apart(1, layout.COUNTERS),
            nodes=np.zeros(states, layout.NODE),
            keys=np.zeros(states * words, np.int64),
            table=np.zeros(2 << (states - 1).bit_length(), np.int32),
            entries=np.zeros(max(limits.CACHED_TRANSITIONS, rules), layout.ENTRY),
        )
        work.key[:] = work.keys[INITIAL * words : (INITIAL + 1) * words] = self._key
        work.changes[:] = self._changes
        work.nodes["is_known"][FAILED] = work.nodes["value"][FAILED] = 1
        work.counters["mask"] = min(_FIRST_PLACES, len(work.table)) - 1
        work.counters["nodes"], work.counters["epoch"] = INITIAL + 1, 1
        work.table[0] = INITIAL  # Its hash is 0.
        return work

    def explain(self, stepper: RowStepper, status: int) -> NoReturn:
        if status == HALTED:
            raise HaltedError
        label = quoted(self._model.label(self.state(stepper)))
        if status == OUT_OF_RANGE:
            raise LimitError(
                f"the mean stay in {label} is not between 1e-300 and 1e300, which a simulation needs"
            )
        if status == TOO_FAR:
            raise LimitError(
                f"scheme {quoted(self._scheme.name)} looks ahead from every state that a cycle visits, and "
                f"near {label} that takes more than {self._states:,} states or {limits.ROW_WORK:,} steps; "
                "use another method, such as bfb"
            )
        super().explain(stepper, status)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}


def _apart(count: int, kind: Any) -> Any:
    """Zeros with room left round them, so that no two threads write to one cache line."""
    return np.zeros(count + 32, kind)[16 : 16 + count]
