"""Every interval follows the confidence that is asked for, and a plan may bring its own."""

from dataclasses import dataclass
from math import log, sqrt

import pytest

import rareproof
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Gamma
from rareproof import static, variance_reduction
from simulate.methods.interface import Method, Plan, Problem, Settings, estimated
from simulate.run.runner import Stop
from tests.commandline import run
from tests.reference import load
from tests.simulate.run.test_runner import Coin

#: The normal quantile for 99% over that for 95%, from a table.
WIDER = 2.575829 / 1.959964
RUN = {"eps": "0.1", "samples": 20_000, "rng": 1, "threads": 1}
CALLS = {
    "bfb": lambda **level: rareproof.estimate(load("system_1"), "bfb", **RUN, **level),
    "default": lambda **level: rareproof.estimate(load("system_1"), **RUN, **level),
    "restart": lambda **level: rareproof.estimate(load("system_1"), "restart", **RUN, **level),
    "antithetic": lambda **level: variance_reduction.antithetic(lambda u: u[:, 0] ** 2, rng=1, **level),
    "static": lambda **level: static.cross_entropy(
        lambda x: x[:, 0], 9, static.Exponential(1), rng=1, **level
    ),
}


def width(result):
    return result.interval[1] - result.interval[0]


@pytest.mark.parametrize("name", CALLS)
def test_an_interval_widens_by_the_ratio_of_the_quantiles(name):
    usual, wider = CALLS[name](), CALLS[name](confidence=0.99)
    assert (usual.confidence, wider.confidence, wider.estimate) == (0.95, 0.99, usual.estimate)
    assert width(wider) / width(usual) == pytest.approx(WIDER, rel=1e-5)
    assert "99% interval" in str(wider)


def test_a_saved_run_merges_at_any_confidence(tmp_path):
    usual = CALLS["bfb"](save=tmp_path / "run.json")
    low, high = run("merge", tmp_path / "run.json", "--confidence", "0.99", "--json").json["interval"]
    assert (high - low) / width(usual) == pytest.approx(WIDER, rel=1e-5)


def test_without_hits_the_upper_end_is_that_of_the_binomial():
    result = rareproof.estimate(load("system_1"), "crude", eps="1e-9", samples=100, confidence="0.999", rng=1)
    assert (1 - result.interval[1]) ** 100 == pytest.approx(0.001)


def test_validate_counts_the_intervals_of_that_level():
    result = rareproof.validate(
        load("system_1"), "bfb", eps=["0.1"], samples=500, runs=200, confidence=0.6, rng=1
    )
    assert result.outcome != "contradicted"
    assert result.points[0].coverage.observed == pytest.approx(0.6, abs=0.12)
    assert "60% intervals" in str(result)


def test_the_first_limit_to_be_met_ends_a_run():
    def ended(**limits):
        return rareproof.estimate(load("system_1"), "bfb", eps="0.1", rng=1, threads=1, **limits)

    accurate = ended(rel_error=0.02, seconds=1000, samples=10**12, confidence=0.999)
    assert 0.01 < width(accurate) / 2 / accurate.estimate <= 0.02
    assert ended(rel_error=1e-9, samples=500).samples == 500
    assert ended(rel_error=1e-9, seconds=0.01).warnings[-1].code == "time-limit"


def test_a_plans_own_interval_is_reported_and_decides_the_stop():
    def hoeffding(tally, confidence):
        half = Wide(sqrt(log(2 / (1 - confidence)) / (2 * tally.samples)))
        return tally.mean - half, tally.mean + half

    @dataclass(frozen=True, kw_only=True)
    class Own(Method):
        models, measures = (object,), (Gamma,)

        def plan(self, problem, settings):
            return Plan(Coin(0.1), "own", interval=hoeffding)

    found = estimated(Problem(object(), Gamma(), None), Own(), Settings(Stop(rel_error=0.1), confidence=0.99))
    assert found.standing.trust == "guaranteed"
    assert found.run.interval == hoeffding(found.run.tally, 0.99)
    assert found.run.interval[1] <= 1.1 * found.run.mean
