"""A checkpoint whose sampler drew other numbers than today's keeps its tally."""

import shutil
from dataclasses import replace

import pytest

import rareproof
from rareproof import InputError
from rareproof.formats.saved_run import read_run, write_run
from rareproof.formats.saved_run_tallies import SavedTally
from tests.reference import load
from tests.release.runs import RUNS, subject
from tests.release.test_stored_files import TRUTHS, assert_near, stored


@pytest.fixture
def other_draws(monkeypatch):
    monkeypatch.setattr("simulate.run.streams._BLOCK", 7)


def resumed(name, file, **changes):
    model, arguments = RUNS[name]
    return rareproof.estimate(subject(model), checkpoint=file, threads=1, **arguments | changes)


@pytest.mark.usefixtures("other_draws")
@pytest.mark.parametrize(
    "name",
    ["table-gamma-default", "table-mttf-bfb", "table-short-bfb", "table-function", "splitting", "learned-ce"],
)
def test_the_tally_is_kept_and_the_run_goes_on_with_fresh_streams(name, tmp_path):
    path, contents = stored(name, "checkpoint")
    file, kept = shutil.copy(path, tmp_path / "run.json"), contents["stages"][-1]["total"]["samples"]
    first = resumed(name, file)
    assert_near(first, TRUTHS[name])
    assert f"{kept:,} replications come from another release" in " ".join(first.notes)
    assert read_run(file).answer.total.parts["earlier"]["samples"] == kept
    again = resumed(name, file)
    assert (again.samples, again.estimate, again.interval) == (first.samples, first.estimate, first.interval)
    assert_near(rareproof.merge([file, stored(name, "saved")[0]]), TRUTHS[name])


def three_times_too_high(name, folder):
    run = read_run(stored(name, "checkpoint")[0])
    total = run.stages[0].total
    wrong = SavedTally(replace(total.plain, mean=3 * total.plain.mean), total.parts)
    write_run(folder / "run.json", replace(run, stages=(replace(run.stages[0], total=wrong),)))
    return folder / "run.json"


@pytest.mark.usefixtures("other_draws")
def test_a_tally_that_the_later_samples_contradict_is_left_out_with_a_warning(tmp_path):
    result = resumed("table-mttf-bfb", three_times_too_high("table-mttf-bfb", tmp_path))
    assert_near(result, TRUTHS["table-mttf-bfb"])
    assert [each.code for each in result.warnings] == ["means-disagree"]


@pytest.mark.usefixtures("other_draws")
def test_the_tally_of_an_unknown_default_is_dropped_if_a_trial_contradicts_it(tmp_path):
    result = resumed("table-gamma-default", three_times_too_high("table-gamma-default", tmp_path))
    assert_near(result, TRUTHS["table-gamma-default"])
    assert "were dropped" in " ".join(result.notes)


def test_within_one_release_other_draws_mean_another_sampler(tmp_path, monkeypatch):
    arguments = {"eps": "0.01", "samples": 10**5, "checkpoint": tmp_path / "run.json"}
    rareproof.estimate(load("system_1"), "bfb", **arguments)
    monkeypatch.setattr("simulate.run.streams._BLOCK", 7)
    with pytest.raises(InputError, match="drew other numbers"):
        rareproof.estimate(load("system_1"), "bfb", **arguments)


@pytest.mark.usefixtures("other_draws")
def test_a_finished_run_keeps_its_last_block_and_no_stream_is_drawn_twice(tmp_path):
    path, contents = stored("table-mttf-bfb", "saved")
    file, done = shutil.copy(path, tmp_path / "run.json"), contents["answer"]["total"]["samples"]
    assert contents["stages"][-1]["total"]["samples"] < done
    first = resumed("table-mttf-bfb", file, samples=done, rng=None)
    assert (first.samples, first.hits) == (done, contents["answer"]["total"]["hits"])
    resumed("table-mttf-bfb", file, samples=done + 10, rng=None)
    resumed("table-mttf-bfb", file, samples=done + 20, rng=None)
    saved = read_run(file).answer
    assert (saved.total.parts["earlier"]["samples"], saved.total.parts["later"]["samples"]) == (done, 20)
    assert not saved.notes


@pytest.mark.usefixtures("other_draws")
def test_splitting_counts_the_repetitions_and_hits_of_both_releases(tmp_path):
    path, contents = stored("splitting", "checkpoint")
    file, earlier = shutil.copy(path, tmp_path / "run.json"), contents["stages"][-1]["total"]["parts"]["sums"]
    result = resumed("splitting", file)
    later = read_run(file).answer.total.parts["later"]["parts"]["sums"]
    for count in ("repetitions", "hits"):
        assert getattr(result, count) == earlier[count] + later[count] > later[count] > 0
    assert resumed("splitting", file).repetitions == result.repetitions
