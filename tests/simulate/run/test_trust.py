"""A run is refuted only by what chance cannot explain, and checked only with grounds."""

import mpmath
import numpy as np
import pytest

import rareproof
from asymptotics.algebra.values import Wide
from asymptotics.analyzer.measures import Gamma, Mttf
from asymptotics.explicit.bounds import Bounds
from simulate.run.summary import summarise
from simulate.run.tally import Tally
from simulate.run.trust import judged
from simulate.run.warnings import RunWarning
from tests.commandline import run
from tests.reference import REALISTIC, load, realistic

ONE = Bounds.exactly(1)


def run_of(scores, *codes):
    scores = np.asarray(scores, float)
    squares = Wide(scores.var() * len(scores))
    tally = Tally(len(scores), int(np.count_nonzero(scores)), Wide(scores.mean()), squares)
    return summarise(tally, None, 0.0, [RunWarning(code, "") for code in codes])


def around(mean, *codes):
    """Its standard error is 1% of its mean."""
    return run_of([0, 2 * mean] * 5000, *codes)


def codes_of(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize(
    ("done", "assurance", "bounds", "trust", "left"),
    [
        (around(1), None, None, "unchecked", []),
        (around(1, "time-limit", "no-bre"), "bounded", None, "checked", ["time-limit", "no-bre"]),
        (around(1, "mixed-scales"), "bounded", None, "unchecked", ["mixed-scales"]),
        (around(1.02, "mixed-scales", "unchecked"), None, ONE, "checked", []),
        (around(1, "infinite-variance"), None, ONE, "unchecked", ["infinite-variance"]),
        (around(1, "unchecked"), None, Bounds(Wide(0.5), Wide(2)), "unchecked", ["unchecked"]),
        (around(1.037, "unchecked"), None, ONE, "unchecked", ["unchecked"]),
        (around(1.05), "bounded", ONE, "refuted", ["refuted"]),
        (around(0.95), "bounded", Bounds(Wide(1), mpmath.inf), "refuted", ["refuted"]),
        (run_of([1e-9] + [0] * 99), None, ONE, "refuted", ["few-hits", "refuted"]),
        (run_of([0] * 100), None, ONE, "unchecked", ["no-hits"]),
        (run_of([1e-3] * 99 + [100]), "bounded", ONE, "unchecked", []),
    ],
)
def test_the_trust_follows_from_assurance_bounds_and_warnings(done, assurance, bounds, trust, left):
    done, standing = judged(done, Gamma(), assurance, bounds)
    assert (standing.trust, codes_of(done)) == (trust, left)
    assert trust != "refuted" or done.interval is None


def test_a_mean_time_that_is_far_too_long_is_refuted_even_on_one_hit():
    assert judged(run_of([1e9] + [0] * 99), Mttf(), None, ONE)[1].trust == "refuted"


@pytest.mark.parametrize("samples", [2, 5, 40, 400])
def test_skewed_scores_and_few_hits_are_hardly_ever_refuted(samples):
    rng, size = np.random.default_rng(samples), (400, samples)
    laws = rng.exponential(size=size), rng.lognormal(-0.5, size=size), 50.0 * (rng.random(size) < 0.02)
    trusts = [judged(run_of(scores), Gamma(), None, ONE)[1].trust for law in laws for scores in law]
    assert trusts.count("refuted") <= 2


def test_a_run_that_is_far_too_low_leads_with_its_refutation(tmp_path):
    file, flags = REALISTIC / "queue_servers.toml", ["--method", "bfb", "--samples", "300", "--seed", "1"]
    assert run("estimate", file, *flags, "--save", tmp_path / "run.json").out.startswith("Refuted")
    merged = run("merge", tmp_path / "run.json", "--json").json
    assert (merged["trust"], merged["interval"], merged["log10_interval"]) == ("refuted", None, None)
    assert merged["estimate"] < merged["bounds"][0] <= 1.1045e-13


def test_a_right_run_on_a_large_model_is_checked_and_has_no_warning():
    result = rareproof.estimate(realistic("classic"), "zva-safe", measure="mttf", samples=20_000, rng=1)
    assert (result.trust, result.warnings) == ("checked", ())
    assert result.bounds == pytest.approx((3.2105e9, 3.2105e9), rel=0.01)
    assert "(checked)" in str(result).splitlines()[0]


def test_a_solved_value_is_guaranteed():
    network = rareproof.network([("s", "a", "0.1"), ("a", "t", "0.2")], terminals=["s", "t"])
    chain = rareproof.chain(
        [("up", "worn", 1), ("worn", "up", 3), ("worn", "down", 1)], initial="up", failed=["down"]
    )
    for result, value in (
        (rareproof.estimate(network, samples=10), 0.28),
        (rareproof.estimate(chain, "exact"), 0.25),
    ):
        assert result.trust == "guaranteed"
        assert result.bounds[0] <= value <= result.bounds[1]


def test_runs_that_are_averaged_keep_their_bounds(tmp_path):
    files = [tmp_path / f"{seed}.json" for seed in (1, 2)]
    for seed, file in enumerate(files):
        part = rareproof.estimate(load("system_1"), "restart", eps="0.1", samples=20_000, rng=seed, save=file)
    merged = rareproof.merge(files)
    assert merged.trust == "checked"
    assert (
        merged.bounds
        == part.bounds
        == pytest.approx([rareproof.exact(load("system_1"), eps="0.1").value] * 2)
    )
