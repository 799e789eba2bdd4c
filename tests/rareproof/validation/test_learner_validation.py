from fractions import Fraction
from math import inf

import numpy as np
import pytest

import rareproof
from rareproof.results.validate_learning import LearningPoint
from rareproof.validation.boundedness import observed
from rareproof.validation.repetitions import distribution
from simulate.run.streams import derived_seed
from tests.commandline import run
from tests.reference import load, model_path

GRID = ["1e-2", "1e-3", "1e-4"]
FORMS = ("in_expectation", "weak", "strong")


def outcomes(error_at):
    """`error_at` maps 1/eps and a lognormal sample to the relative errors."""
    generator, points = np.random.default_rng(1), []
    for power in (1, 2, 3, 4):
        errors = distribution(list(error_at(10.0**power, generator.lognormal(0, 0.3, 100))))
        points.append(LearningPoint(Fraction(1, 10**power), -power, errors, 0.0, None, None))
    found = observed(points)
    return [found[form].outcome for form in FORMS]


def test_the_three_forms_are_told_apart():
    few = np.arange(100) < 3
    assert outcomes(lambda k, noise: noise) == ["supported"] * 3
    assert outcomes(lambda k, noise: noise * k**0.5) == ["rejected"] * 3
    assert outcomes(lambda k, noise: np.where(few, inf, noise)) == ["rejected", "undecided", "undecided"]
    assert outcomes(lambda k, noise: noise * (inf if k == 10 else 1)) == [
        "supported",
        "supported",
        "rejected",
    ]
    assert outcomes(lambda k, noise: np.where(np.arange(100) < 5, k, noise))[0] == "rejected"


@pytest.mark.parametrize("method", ["ce", "amc", "asa"])
def test_a_learner_with_enough_samples_is_supported(method):
    result = rareproof.validate(load("propagation"), method, eps=GRID, runs=10, learning_samples=1000, rng=1)
    assert (result.outcome, result.cycles.verdict, result.is_exact) == ("supported", "holds", True)
    # Only amc learns in every state. The others leave the rows that they never see as they began.
    assert all(1 <= each.largest_ratio.median < (1.2 if method == "amc" else 12) for each in result.points)
    assert "evidence and not proof" in str(result)


def test_each_value_is_the_exact_error_of_a_scheme_learned_afresh():
    model, options = load("leaky_cycle"), {"learning_samples": 200, "floor": 0}
    point = rareproof.validate(model, "ce", eps=["0.1"], runs=3, rng=7, **options).points[0]
    errors = [
        rareproof.learn(model, eps="0.1", rng=derived_seed(7, i), **options).at.relative_error
        for i in range(3)
    ]
    assert point.relative_error.values == pytest.approx(errors)
    assert len(set(errors)) == 3
    assert point.mean_square == pytest.approx(np.mean(np.square(errors)))


def test_a_starved_learner_is_rejected_on_a_likely_cycle_although_its_ratios_are_bounded(tmp_path):
    starved = "--runs", 10, "--rounds", 1, "--learning-samples", 20, "--seed", 1, "--eps", ",".join(GRID)
    outcome = run(
        "validate",
        model_path("fast_cycle"),
        "--scheme",
        "ce",
        *starved,
        "--json",
        "--plot",
        tmp_path / "a.svg",
    )
    found = outcome.json
    assert (outcome.code, found["outcome"]) == (1, "rejected")
    assert found["cycles"]["witness"] == {"cycle": ["a", "b", "a"]}
    assert [found["observed"][name]["outcome"] for name in (*FORMS, "ratios")] == ["rejected"] * 3 + [
        "supported"
    ]
    assert found["points"][-1]["mean_square"] == found["points"][-1]["relative_error"]["median"] == "infinite"
    assert (tmp_path / "a.svg").stat().st_size > 1000


def test_a_starved_learner_is_rejected_where_it_does_worse_than_no_learning():
    result = rareproof.validate(
        load("mm1b"), "ce", eps=["1e-3"], runs=4, rounds=1, learning_samples=10, rng=1
    )
    assert result.outcome == result.observed["useful"].outcome == "rejected"


def test_an_unbounded_model_is_sampled_and_left_undecided(monkeypatch):
    monkeypatch.setattr("asymptotics.limits.STATES", 5000)  # No limit would let it be listed.
    options = {"runs": 2, "samples": 2000, "learning_samples": 500, "rng": 1}
    result = rareproof.validate(load("tandem", L=6), "ce", **options)
    assert (result.outcome, result.cycles.verdict, result.is_exact) == ("undecided", "undecided", False)
    assert 0.3 < result.points[0].relative_error.median < 3
    assert result.to_dict()["points"][0]["largest_ratio"] is None


def test_the_default_grid_stops_where_learning_gets_slow(monkeypatch):
    monkeypatch.setattr("rareproof.validation.learners._POINT_STEPS", 10_000)
    options = {"runs": 2, "rounds": 6, "learning_samples": 300, "rng": 1}
    slow = rareproof.validate(load("fast_cycle"), "amc", **options)
    assert len(slow.points) == 2
    assert "left out" in slow.notes[0]
    assert len(rareproof.validate(load("leaky_cycle"), "amc", **options).points) == 5


def test_ctrl_c_keeps_the_points_that_were_finished():
    def interrupt(progress):
        if progress.fraction > 0.4:
            raise KeyboardInterrupt

    result = rareproof.validate(load("leaky_cycle"), "amc", eps=GRID, runs=2, rng=1, progress=interrupt)
    assert len(result.points) == 1
    assert "interrupted" in result.notes[0]
