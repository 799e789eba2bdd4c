"""The Python side of the rules engine."""

from __future__ import annotations

from contextlib import nullcontext
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from asymptotics.models.rules import Rules
from asymptotics.schemes.scheme import Scheme
from simulate.program.groups import RATES
from simulate.steppers.alias import Rows, alias_table
from simulate.steppers.interface import STEP_WORK, WRONG, as_time
from simulate.steppers.program_engine import ProgramEngine
from simulate.steppers.rules import layout
from simulate.steppers.rules.compiler import RulesCompiler
from simulate.steppers.rules.stepper import RulesStepper, interpret, settle

#: In lookups: a full block, the step of a plain rule, and a member of a collision set.
_BLOCK_LOOKUPS, _STEP_LOOKUPS, _MEMBER_LOOKUPS = 10_000_000, 6, 8
_CURSOR_WORDS = 3


class RulesEngine(ProgramEngine):
    def __init__(
        self,
        model: Rules,
        scheme: Scheme,
        eps: Fraction | None,
        is_timed: bool = False,
        through_failed: bool = False,
    ) -> None:
        rows = Rows(model, scheme, eps)
        # The initial state classifies its transitions in its own way, so its row is the analyzer's.
        jumps = rows.jumps(model.initial)
        super().__init__(model, scheme, eps, is_timed, through_failed)
        compiler = RulesCompiler(model, scheme, rows.values)
        slot_of = {rule: slot for (rule, _), slot in compiler.slots.items()}
        self._shift, columns = alias_table(jumps)
        openings = [
            (column.threshold, slot_of[jump.transition.moves[0].rule], jump.ratio, jump.exponent)
            for column in columns
            for jump in column.jumps
        ]
        self._openings = np.array(openings, layout.OPENING)
        self._program = program = compiler.program()
        self.rule_slots, self._registers = compiler.slots, len(compiler.space.registers)
        self._forms = list(compiler.space.registers)

        members = int((program.collisions["members_end"] - program.collisions["members_start"]).sum())
        adds = int(program.rules["adds_start"][-1])  # Those of the last rule are not part of any step.
        further = (adds + len(program.lookups) + _MEMBER_LOOKUPS * members) // len(model.rules)
        self.block_steps = _BLOCK_LOOKUPS // (_STEP_LOOKUPS + further)
        self.step_work = STEP_WORK * (1 + further / _STEP_LOOKUPS)

        self._initial, self._time_unit = np.zeros(0, np.int64), 0.0
        with self.stepper() as stepper:
            if not settle(stepper):
                self.explain(stepper, WRONG)
        self._initial, totals = stepper.work.memory, stepper.work.groups["total"]
        if is_timed:
            total = float(totals[RATES] if program.is_weighted else totals.sum())
            self._time_unit = as_time(self.first_stay * total, "the typical stay in a state")

    def stepper(self, slots: int = 0, allowance: int | None = None) -> nullcontext[RulesStepper]:
        work = layout.new_workspace(self._program, self._registers)
        start = self._initial, self._openings, self._shift
        saved = np.zeros((slots, len(work.memory) + _CURSOR_WORDS), np.int64)
        stepper = RulesStepper(self._program, work, *start, self._time_unit, self._through_failed, saved)
        if len(self._program.members):
            stepper = stepper._replace(interpret_at=interpret.address(stepper, np.uint64(0)))
        return nullcontext(stepper)

    def filled(self, stepper: RulesStepper, states: NDArray[np.int64]) -> RulesStepper:
        """Each cursor names the last rule, after which a step looks up every slot again."""
        registers, slots = self._registers_of(states), stepper.slots
        slots[:, :-_CURSOR_WORDS] = self._initial
        slots[:, : self._registers] = registers
        slots[:, -3], slots[:, -2] = len(self._program.rules) - 1, np.count_nonzero(registers, axis=1)
        return stepper
