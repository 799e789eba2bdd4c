"""The sampler round the rules kernel."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from threading import Lock
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from asymptotics.errors import LimitError, quoted
from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate import limits
from simulate.estimators.cycles import CycleSampler, tally_of
from simulate.program.space import Unsupported
from simulate.run.streams import substream
from simulate.run.tally import Tally
from simulate.steppers.alias import Rows, alias_table
from simulate.steppers.rules import layout
from simulate.steppers.rules.compiler import Compiler
from simulate.steppers.rules.kernel import settle, walk

#: The work of a full block, counted in lookups. A member of a cluster costs several, and so does a step.
_BLOCK_WORK = 10_000_000
_MEMBER_WORK, _STEP_WORK = 8, 6

#: Ball arithmetic has one precision for the whole process.
_EXPLAINING = Lock()


class RulesSampler(CycleSampler):
    """Raises `Unsupported` for a model or scheme that the rules kernel cannot run exactly."""

    def __init__(self, model: Rules, scheme: Scheme, eps: Fraction | None) -> None:
        self._model, self._scheme, self._eps = model, scheme, eps
        rows = Rows(model, scheme, eps)
        # The initial state classifies its transitions in its own way, so its row is the analyzer's.
        jumps = rows.jumps(model.initial)
        if not jumps:
            raise Unsupported
        compiler = Compiler(model, scheme, rows.values)
        slot_of = {rule: slot for (rule, _), slot in compiler.slots.items()}
        self._shift, columns = alias_table(jumps)
        openings = [
            (column.threshold, slot_of[jump.transition.moves[0].rule], jump.ratio, jump.exponent)
            for column in columns
            for jump in column.jumps
        ]
        self._openings = np.array(openings, layout.OPENING)
        self.program = program = compiler.program()
        self.slots, self._registers = compiler.slots, len(compiler.space.registers)
        members = int((program.clusters["members_end"] - program.clusters["members_start"]).sum())
        work = (len(program.adds) + len(program.lookups) + _MEMBER_WORK * members) // len(model.rules)
        super().__init__(scheme, _BLOCK_WORK // (_STEP_WORK + work))

    def run_block(self, seed: int, index: int, samples: int) -> Tally:
        return self.run_in(self.new_work(), substream(seed, index), samples, limits.CYCLE_STEPS)

    def new_work(self) -> layout.Work:
        return layout.new_work(self.program, self._registers)

    def run_in(self, work: layout.Work, stream: NDArray[np.uint64], samples: int, longest: int) -> Tally:
        """Afterwards `work` holds the state in which the last cycle ended or was cut."""
        budget = samples, longest, limits.CUT_CYCLES
        is_sound, counts, moments = walk(
            self.program, work, self._initial, self._openings, self._shift, stream, budget
        )
        if not is_sound:
            self._explain(work)
        return tally_of(*counts, moments)

    def state_in(self, work: layout.Work) -> tuple[int, ...]:
        return tuple(value + int(work.registers[at]) for at, value in enumerate(self._model.initial))

    @cached_property
    def _initial(self) -> NDArray[np.int64]:
        work = self.new_work()
        if not settle(self.program, work):
            self._explain(work)
        return work.memory

    def _explain(self, work: layout.Work) -> NoReturn:
        """The kernel only knows that it cannot go on. The model says why, in the analyzer's words."""
        state = self.state_in(work)
        with _EXPLAINING:
            Rows(self._model, self._scheme, self._eps).jumps(state)
        raise LimitError(
            f"from the state {quoted(self._model.label(state))} a variable would move more than "
            f"{limits.VARIABLE_REACH:,} from its initial value"
        )
