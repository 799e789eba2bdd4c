"""A policy's stepper, through the three operations alone."""

import math

import numpy as np
import pytest

from simulate.estimators.learning.log_chain import UNEXPLORED
from simulate.estimators.learning.recording import PolicyStepper
from simulate.kernels import xoshiro
from simulate.run.streams import substream
from simulate.steppers.interface import FAILED, NEEDS_ROW, RETURNED, UP, clone, reset, step


@pytest.mark.parametrize(("taken", "status"), [(0, RETURNED), (1, UP), (2, FAILED)])
def test_a_step_has_the_status_of_its_target_and_a_ratio_beyond_the_range_of_floats(taken, status):
    rows = np.array([[0, UNEXPLORED, UNEXPLORED], [3, UNEXPLORED, UNEXPLORED]])
    logs = np.array([0.3, -5000.0, 900.0])
    stepper = PolicyStepper(
        *rows, np.array([1, 1, 0]), np.arange(3), np.eye(3)[taken], logs, np.zeros(1, int)
    )
    with np.errstate(over="ignore"):
        cursor, (ratio, power), _, found, generator = step(
            stepper, reset(stepper), xoshiro.load(substream(0, 0))
        )
    assert found == status
    assert math.log(ratio) + power * math.log(2) == pytest.approx(logs[taken])
    if status == UP:
        clone(stepper, cursor, 0, False)
        assert step(stepper, clone(stepper, reset(stepper), 0, True), generator)[3] == NEEDS_ROW
