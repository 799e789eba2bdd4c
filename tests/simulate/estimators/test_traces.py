"""The estimators from rules, on models small enough to solve, and the tally that they share."""

from fractions import Fraction

import numpy as np
import pytest

import rareproof
from asymptotics.algebra.values import Wide
from asymptotics.measures import values
from asymptotics.schemes.scheme import Crude
from rareproof.model.schemes import study
from simulate.estimators.ratios import RatioTally, Sample
from simulate.estimators.regenerative import MttfSampler, UnavailabilitySampler
from simulate.estimators.unreliability import LongHorizon, ShortHorizon, unreliability_sampler
from simulate.run.runner import Stop, run
from simulate.run.tally import Tally
from simulate.steppers import choice
from simulate.steppers.rules.engine import RulesEngine
from tests.reference import load

EPS = Fraction(1, 20)


def tangled():
    """Often down for two reasons at once, one of which is no interval."""
    components = [
        {"name": name, "count": 2, "failure_rate": f"{rate} * eps", "repair_rate": "1"}
        for name, rate in (("a", 3), ("b", 5), ("c", 8))
    ]
    schemes = {"own": {"rules": {"a fails": "a", "b repaired": "1/2"}}}
    return rareproof.system(components, up="a >= 1 and b * c >= 2", repair="priority", schemes=schemes)


@pytest.fixture(autouse=True)
def from_rules(monkeypatch):
    monkeypatch.setattr(choice, "_fits_a_table", lambda model, through_failed: False)


def assert_estimates(sampler, truth):
    assert isinstance(sampler._biased.engine, RulesEngine)
    done = run(sampler, Stop(60_000), seed=3)
    error = (done.variance / done.samples) ** 0.5
    assert abs(done.mean - truth) <= 4 * error <= 0.1 * truth


@pytest.mark.parametrize("name", ["crude", "fb", "bfb", "own"])
def test_rules_give_each_measure_under_each_kind_of_scheme(name):
    model = tangled()
    chain, scheme = model._analyzer.compiled, study(model, name, "0.5").scheme
    assert_estimates(MttfSampler(chain, scheme, EPS, Crude()), values.mttf(chain, EPS))
    assert_estimates(
        UnavailabilitySampler(chain, scheme, EPS, Crude(), Crude()), values.unavailability(chain, EPS)
    )
    sampler = unreliability_sampler(chain, scheme, EPS, Fraction(4), Crude(), None)
    assert_estimates(sampler, values.unreliability(chain, EPS, Fraction(4)))


@pytest.mark.parametrize(("time", "kind"), [(5, ShortHorizon), (10**7, LongHorizon)])
def test_a_pilot_tells_a_long_horizon_from_a_short_one(time, kind):
    model, eps = load("propagation"), Fraction(1, 1000)
    sampler = unreliability_sampler(
        model._analyzer.compiled, study(model, "bfb").scheme, eps, Fraction(time), Crude(), None
    )
    assert isinstance(sampler, kind)
    assert_estimates(sampler, values.unreliability(model._analyzer.compiled, eps, Fraction(time)))


def test_rules_may_run_out_of_transitions_before_the_horizon():
    variables = [{"name": name, "initial": 0, "min": 0, "max": 1} for name in "ab"]
    rules = [{"name": n, "when": "a + b == 0", "rate": "eps", "set": {n: "1"}} for n in "ab"]
    chain = rareproof.rules(variables, rules, failed="a == 1")._analyzer.compiled
    sampler = unreliability_sampler(chain, Crude(), EPS, Fraction(10**9), Crude(), None)
    assert_estimates(sampler, 0.5)


def test_merged_blocks_give_the_textbook_variance_of_a_ratio():
    generator = np.random.default_rng(1)
    top, bottom = generator.exponential(size=(300, 1)), generator.exponential(size=(90, 1))

    def block(above, below):
        parts = (Sample.of(part.copy(), np.full(len(part), -5000), 0, 0) for part in (above, below))
        return RatioTally.of(lambda first, second: first[0] / second[0], *parts)

    total = Tally() + block(top[:7], bottom[:50]) + block(top[7:], bottom[50:])
    ratio = top.mean() / bottom.mean()
    relative = sum(part.var(ddof=1) / part.mean() ** 2 / len(part) for part in (top, bottom))
    assert float(total.mean) == pytest.approx(ratio, rel=1e-12)
    assert float(total.variance / Wide(300)) == pytest.approx(ratio**2 * relative, rel=1e-8)
