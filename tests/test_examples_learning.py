"""The experiments of Ridder and Tuffin, run small."""

import runpy
from math import exp
from statistics import median

import pytest
from scipy import integrate

from tests.reference import ROOT


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"ridder_tuffin_{name}.py"))


def test_the_exponential_cases_match_their_closed_forms(tmp_path):
    module = example("exponential")
    assert module["lower_variance"](0.01, 492.25) == pytest.approx(4.547e-4, rel=1e-3)
    assert module["lower_variance"](0.01, 158) == pytest.approx(5.349e-5, rel=1e-3)
    # With equal rates θ the sum has a gamma law, and the second moment is one integral.
    second, _ = integrate.quad(lambda s: s**4 / 24 * exp(-1.5 * s) / 0.5**5, 10, 100, epsabs=0)
    assert module["sum_error"](10, [0.5] * 5) ** 2 == pytest.approx(second / module["sum_tail"](10) ** 2 - 1)

    lower, sums = module["main"](tmp_path, repetitions=5, samples=2000)
    assert all(0.7 < median(errors) < 0.9 for errors in lower.values())
    assert max(sums[10_000][80]) < 7 < median(sums[300][80])
    assert (tmp_path / "ridder_tuffin_exponential.png").read_bytes().startswith(b"\x89PNG")


def test_the_queue_has_a_small_error_unless_the_learner_is_starved(tmp_path):
    module = example("queue")
    for k, published in module["PUBLISHED_GAMMA"].items():
        assert module["closed_form"](k) == pytest.approx(published, rel=1e-4, abs=0)
    fed, starved = module["main"](tmp_path, ks=(5, 100), repetitions=4, learning_samples=5000).values()
    assert all(point.relative_error.largest < 0.3 for point in fed.points)
    assert (fed.cycles.verdict, starved.outcome) == ("holds", "rejected")
    assert len(list(tmp_path.glob("*.png"))) == 2
