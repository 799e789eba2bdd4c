"""The memory of the row kernel: one cache for each thread that is at work, kept from block to block."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from threading import Lock
from typing import Any, NoReturn

import numpy as np

from asymptotics.algebra.values import Values
from asymptotics.errors import LimitError, quoted
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.program.space import Unsupported
from simulate.run.blocks import HaltedError, halt_flag
from simulate.steppers.alias import Rows
from simulate.steppers.row import layout
from simulate.steppers.row.compiler import Compiler
from simulate.steppers.row.layout import FAILED, INITIAL, Work
from simulate.steppers.row.schemes import compile_method, looks_ahead, supported

#: Without a search, a node saves only one row, and a small cache is quicker to read.
_FEWER_STATES = 8
_FIRST_PLACES, _DEPTH, _EDGES = 1024, 2**16, 2**20
_UNLIMITED = 2**62

#: Ball arithmetic has one precision for the whole process.
_EXPLAINING = Lock()


class Caches:
    """Raises `Unsupported` for a model or scheme that the row kernel cannot run exactly."""

    def __init__(self, model: Rules, scheme: Scheme, eps: Fraction | None) -> None:
        self._model, self._eps = model, eps
        self._scheme = scheme = supported(scheme)
        if not model.transitions(model.initial):
            raise Unsupported
        compiler = Compiler(model, Values(eps))
        self.program = compile_method(compiler, scheme)
        self._key, self._changes, self._registers = (
            compiler.key,
            compiler.changes,
            len(compiler.space.registers),
        )
        states = limits.CACHED_STATES // (1 if looks_ahead(scheme.recipe) else _FEWER_STATES)
        self._states = states >> ((len(self._key) - 1) // 4).bit_length()  # Long keys take room too.
        self._idle: list[Work] = []

    @contextmanager
    def borrowed(self, allowance: int | None = None) -> Iterator[Work]:
        """A cache that no other thread has. With an allowance it is new, so that its work can be counted."""
        try:
            work = self._idle.pop() if allowance is None else self._new()
        except IndexError:
            work = self._new()
        work.counters["spent"], work.counters["allowance"] = 0, allowance or _UNLIMITED
        yield work._replace(halt=halt_flag())
        self._idle.append(work)

    def _new(self) -> Work:
        """Pages that are never written take no memory."""
        program, words, rules = self.program, len(self._key), len(self.program.rules)
        states = max(self._states, 4)
        work = Work(
            registers=_apart(self._registers, np.int64),
            key=_apart(words, np.int64),
            stack=_apart(len(program.code) + len(program.estimates), np.int64),
            changes=_apart(len(self._changes), np.int64),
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

    def state_in(self, work: Work) -> tuple[int, ...]:
        return tuple(value + int(work.registers[at]) for at, value in enumerate(self._model.initial))

    def explain(self, status: int, work: Work) -> NoReturn:
        """The kernel only knows that it cannot go on. The model says why, in the analyzer's words."""
        if status == layout.SPENT:
            raise HaltedError
        state = self.state_in(work)
        label = quoted(self._model.label(state))
        if status == layout.TOO_FAR:
            raise LimitError(
                f"scheme {quoted(self._scheme.name)} looks ahead from every state that a cycle visits, and "
                f"near {label} that takes more than {self._states:,} states or {limits.ROW_WORK:,} steps; "
                "use another method, such as bfb"
            )
        with _EXPLAINING:
            self._model.transitions(state)
            (self._scheme.approximation if self._scheme.recipe.value else self._model.is_failed)(state)
            Rows(self._model, self._scheme, self._eps).jumps(state)
        raise LimitError(
            f"from the state {label} a variable would move more than {limits.VARIABLE_REACH:,} from its "
            "initial value"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}


def _apart(count: int, kind: Any) -> Any:
    """Zeros with room left round them, so that no two threads write to one cache line."""
    return np.zeros(count + 32, kind)[16 : 16 + count]
