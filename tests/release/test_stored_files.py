import json
import shutil

import pytest

import rareproof
from tests.commandline import run
from tests.release.runs import RUNS, SAVED, SCHEMES, STORED, relative_error, subject

#: From `exact`, which shares nothing with the simulator: each run's value (for the walk, a closed form), and
#: each saved scheme's relative error.
TRUTHS = json.loads((STORED / "truths.json").read_text())
#: One of each kind, for the test that has to make a second run.
KINDS = [
    *("table-gamma-default", "table-mttf-bfb", "table-short-bfb"),
    *("table-function", "table-weights", "table-designed", "table-horizon", "large-rows-zva"),
    *("restart-options", "splitting", "learned-ce", "learned-rules-ce", "network-rel-error", "network-zva"),
]


def stored(name, kind):
    path = STORED / f"{name}.{kind}.json"
    return path, json.loads(path.read_text(encoding="utf-8"))


def assert_near(result, truth):
    """Within five standard errors, on an interval narrow enough for that to say something."""
    error = (result.interval[1] - result.interval[0]) / 2 / 1.96
    assert error < 0.15 * truth
    assert abs(result.estimate - truth) <= 5 * error + 1e-6 * truth


@pytest.mark.parametrize("name", RUNS)
def test_an_unfinished_checkpoint_resumes_to_the_truth_and_merges_with_a_saved_run(name, tmp_path):
    (model, arguments), (path, contents) = RUNS[name], stored(name, "checkpoint")
    kept, seen = contents["stages"][-1]["total"]["samples"], []
    assert contents["answer"] is None
    file = shutil.copy(path, tmp_path)
    result = rareproof.estimate(subject(model), checkpoint=file, progress=seen.append, threads=1, **arguments)
    drawn = [each.samples for each in seen if each.rel_error is not None]  # Learning reports none.
    assert 0 < kept < min(drawn)
    assert result.seed == contents["seed"]
    assert_near(result, TRUTHS[name])
    if name in SAVED:
        path, saved = stored(name, "saved")
        merged = rareproof.merge([path, file])
        assert merged.samples == saved["answer"]["total"]["samples"] + result.samples
        assert_near(merged, TRUTHS[name])


@pytest.mark.parametrize("name", KINDS)
def test_a_saved_run_merges_with_one_made_today(name, tmp_path):
    (model, arguments), (path, contents) = RUNS[name], stored(name, "saved")
    # Where the default has changed, a user names the method of the earlier jobs.
    arguments = {**arguments, "method": arguments.get("method") or contents["answer"]["method"]}
    today = rareproof.estimate(subject(model), rng=3, save=tmp_path / "today.json", threads=1, **arguments)
    merged = rareproof.merge([path, tmp_path / "today.json"])
    assert merged.samples == contents["answer"]["total"]["samples"] + today.samples
    assert sorted(merged.seeds) == [2, 3]
    assert_near(merged, TRUTHS[name])


def test_the_command_resumes_a_checkpoint_and_merges_it_with_a_saved_run(tmp_path):
    file = shutil.copy(STORED / "table-rel-error-fb.checkpoint.json", tmp_path)
    flags = ["--method", "fb", "--bias", "0.7", "--eps", "0.01", "--rel-error", "0.02", "--json"]
    resumed = run("estimate", STORED / "system_1.toml", *flags, "--checkpoint", file).json
    path, saved = stored("table-rel-error-fb", "saved")
    merged = run("merge", path, file, "--json").json
    assert resumed["seed"] == 1
    assert merged["samples"] == resumed["samples"] + saved["answer"]["total"]["samples"]


@pytest.mark.parametrize("name", [name for name in SCHEMES if name.startswith("designed")])
def test_a_designed_scheme_still_meets_its_goal(name):
    assert rareproof.check(subject(name), "designed").properties[SCHEMES[name][2]["goal"]].holds


@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "learned_rules"])
def test_a_saved_scheme_keeps_its_variance(name):
    """`learned_rules` is for an unbounded model, so only its runs can tell."""
    assert relative_error(name) == pytest.approx(TRUTHS[name], rel=1e-5)
