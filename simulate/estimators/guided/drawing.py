"""Calling the kernel of `paths`, and explaining its faults."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from asymptotics.errors import InputError, quoted
from asymptotics.schemes.scheme import Crude
from simulate.estimators.guided.paths import FRAME, SCORES, Guide, Paths, draw
from simulate.estimators.guided.program import Floats, Integers, Program
from simulate.kernels.xoshiro import Stream
from simulate.run.blocks import HaltedError, halt_flag
from simulate.steppers.interface import HALTED, STUCK, UP
from simulate.steppers.program_engine import explain_state

#: Paths that may wait. With more, a path is not split.
_FRAMES = 2048


def drawn(
    program: Program, guide: Guide, count: int, stream: Stream, most_steps: int
) -> tuple[Floats, Integers]:
    """The scores and steps of so many replications."""
    walker, scores, steps = program.walker(), np.zeros((count, SCORES)), np.zeros(count, np.int64)
    frames, saved = np.empty(_FRAMES, FRAME), np.empty((_FRAMES, len(program.initial)), np.int64)
    paths = Paths(
        program.rows, walker, guide, program.causes, program.initial, frames, saved, halt_flag(), most_steps
    )
    if (status := draw(paths, scores, steps, stream)) != UP:
        _explain(program, walker.registers, status)
    return scores, steps


def _explain(program: Program, registers: Integers, status: int) -> NoReturn:
    if status == HALTED:
        raise HaltedError
    model = program.model
    state = tuple(value + int(registers[at]) for at, value in enumerate(model.initial))
    if status == STUCK:
        raise InputError(
            f"the state {quoted(model.label(state))} has no way out, so a run that enters it never fails or "
            "returns; give it a way back, count it as failed, or ask for the unreliability by a time"
        )
    explain_state(model, Crude(), program.eps, state)
