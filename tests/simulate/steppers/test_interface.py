"""Every engine against the model's own transitions, through the three operations alone."""

import subprocess
import sys
from fractions import Fraction

import mpmath
import pytest

from asymptotics.algebra.values import Values, wide
from asymptotics.errors import LimitError
from asymptotics.measures.listing import total_rate
from simulate import limits
from simulate.run.streams import substream
from simulate.steppers.interface import DOWN, FAILED, RETURNED, UP
from simulate.steppers.row.engine import RowEngine
from simulate.steppers.rules.engine import RulesEngine
from simulate.steppers.table import TableEngine
from tests.simulate.models import BFB, CRUDE, random_repairable, rules, step_from
from tests.simulate.steppers.test_rules import analyzer_row

EPS = Fraction(1, 5)
ENGINES = pytest.mark.parametrize(
    ("kind", "recovery"), [(TableEngine, CRUDE), (RulesEngine, True), (RowEngine, True)]
)


@ENGINES
def test_steps_have_the_models_ratios_stays_and_statuses(kind, recovery):
    model, values, stream, seen = random_repairable(1), Values(EPS), substream(1, 0), set()
    engine = kind(model, BFB, EPS, True, recovery)
    state, scheme = model.initial, BFB
    with engine.stepper(slots=1) as stepper:
        for _ in range(300):
            is_first = state == model.initial
            ratio, stay, status = step_from(stepper, -1 if is_first else 0, stream)
            mean_stay = float(1 / wide(values(total_rate(model.transitions(state)))))
            assert float(engine.first_stay if is_first else stay) == pytest.approx(mean_stay, rel=1e-12)
            target = model.initial if status == RETURNED else engine.state(stepper, 0)
            original, sampled = analyzer_row(model, scheme, state, values)[target]
            assert float(mpmath.ldexp(*ratio) * sampled / original) == pytest.approx(1, rel=1e-12)
            assert (status == DOWN) == model.is_failed(target)
            seen.add((scheme.name, status))
            state, scheme = target, {UP: scheme, DOWN: CRUDE, RETURNED: BFB}[status]
    assert len(seen) == 6


@ENGINES
def test_a_saved_state_goes_on_in_the_same_way_after_other_paths(kind, recovery, monkeypatch):
    monkeypatch.setattr(limits, "CACHED_STATES", 32)
    engine = kind(random_repairable(1), BFB, EPS, True, recovery)

    def rest(stepper, slot, seed):
        stream = substream(seed, 0)
        steps = [step_from(stepper, slot, stream)]
        while steps[-1][2] != RETURNED:
            steps.append(step_from(stepper, 0, stream))
        return steps

    with engine.stepper(slots=2) as stepper:
        step_from(stepper, -1, substream(0, 0))
        stepper.slots[1] = stepper.slots[0]
        paths = [rest(stepper, 1, seed) for seed in range(10)]
        assert [rest(stepper, 1, seed) for seed in range(10)] == paths
    assert max(map(len, paths)) > 5


@pytest.mark.parametrize("kind", [TableEngine, RowEngine])
def test_a_stay_beyond_the_floats_is_refused_only_if_times_are_asked_for(kind):
    model, _ = rules({"n": (0, 0, 2)}, [("n < 2", "eps^n", {"n": "n + 1"})], "n == 2")

    def second_status(is_timed):
        engine, stream = kind(model, BFB, Fraction(1, 10**320), is_timed), substream(0, 0)
        with engine.stepper(slots=1) as stepper:
            status = [step_from(stepper, slot, stream)[2] for slot in (-1, 0)][1]
            return status if status == FAILED else engine.explain(stepper, status)

    assert second_status(False) == FAILED
    with pytest.raises(LimitError, match=r"the mean stay in .* between 1e-300 and 1e300"):
        second_status(True)


def test_a_second_process_loads_every_engine_without_setting_up_the_compiler():
    for kind in (TableEngine, RulesEngine, RowEngine):
        with kind(random_repairable(1), BFB, EPS, True).stepper(slots=1) as stepper:
            step_from(stepper, -1, substream(0, 0))
    script = f"""
from {__name__} import *
for kind in (TableEngine, RulesEngine, RowEngine):
    with kind(random_repairable(1), BFB, EPS, True).stepper(slots=1) as stepper:
        step_from(stepper, -1, substream(0, 0))
sys.exit("numba.np.linalg" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
