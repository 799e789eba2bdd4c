import json
import signal
import subprocess
import sys
import time

import pytest

import rareproof
from rareproof import InputError
from rareproof.formats.saved_run import read_run
from tests.commandline import run
from tests.reference import load, model_path

FB = {"method": "fb", "eps": "0.01", "rng": 5}


class PowerCutError(Exception):
    pass


def untimed(result):
    found = result if isinstance(result, dict) else result.to_dict()
    return {key: value for key, value in found.items() if key not in ("seconds", "learning")}


def failing_after(blocks, error=PowerCutError):
    seen = []

    def progress(now):
        if now.rel_error is not None:  # Learning reports none.
            seen.append(now.samples)
        if len(seen) == blocks:
            raise error

    return progress


def test_a_run_killed_with_sigkill_resumes_to_the_same_bits(tmp_path):
    file = tmp_path / "run.json"
    arguments = ["estimate", str(model_path("system_1")), "--method", "fb", "--eps", "0.01", "--json"]
    # It could not finish first, however fast the machine.
    endless = [sys.executable, "-m", "rareproof", *arguments, "--samples", "1e14", "--checkpoint", str(file)]
    with subprocess.Popen([*endless, "--threads", "1"], stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not (file.exists() and read_run(file).stages[0].blocks):
                time.sleep(0.01)
        finally:
            process.send_signal(signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    saved = read_run(file)
    assert saved.answer is None
    arguments += ["--samples", saved.stages[0].total.plain.samples + 2_345_678]
    resumed = run(*arguments, "--checkpoint", file).json
    assert resumed["seed"] == saved.seed
    assert untimed(resumed) == untimed(run(*arguments, "--seed", saved.seed).json)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("system_1", {"method": "fb", "samples": 777_777}),
        ("system_1", {"method": "fb", "rel_error": 0.01}),
        ("system_1", {"method": "bfb", "samples": 300_000, "eps": "1e-400"}),
        ("system_1", {"method": "ce", "samples": 300_000}),
        ("three_types", {"measure": "mttf", "samples": 30_000}),
        ("three_types", {"measure": "unavailability", "samples": 30_000}),
        ("three_types", {"measure": "unreliability", "time": 2, "samples": 30_000}),
        ("three_types", {"measure": "unreliability", "time": 10**4, "samples": 30_000}),
        ("bridge", {"method": "disjoint-paths", "samples": 10**45, "eps": "1e-20"}),
        ("mm1b", {"method": "restart", "samples": 2000, "eps": "0.3"}),
    ],
)
def test_a_resumed_run_draws_only_the_rest_and_ends_with_the_same_bits(name, options, tmp_path):
    options, file = {"eps": "0.01", "rng": 5, **options}, tmp_path / "run.json"
    with pytest.raises(PowerCutError):
        rareproof.estimate(load(name), checkpoint=file, progress=failing_after(2), **options)
    kept, seen = read_run(file).stages[0].total.plain.samples, []
    resumed = rareproof.estimate(load(name), checkpoint=file, progress=seen.append, **options)
    assert 0 < kept < min(each.samples for each in seen if each.rel_error is not None)
    assert untimed(resumed) == untimed(rareproof.estimate(load(name), **options))
    assert untimed(rareproof.estimate(load(name), checkpoint=file, **options)) == untimed(resumed)


@pytest.mark.parametrize("more", [{"samples": 654_321}, {"rel_error": 0.01}])
@pytest.mark.parametrize("first", [7, 100_001])
def test_asking_for_more_continues_a_finished_run(first, more, tmp_path):
    model, file = load("system_1"), tmp_path / "run.json"
    rareproof.estimate(model, samples=first, checkpoint=file, **FB)
    continued = rareproof.estimate(model, checkpoint=file, **more, **FB)
    assert untimed(continued) == untimed(rareproof.estimate(model, **more, **FB))


def test_ctrl_c_leaves_a_checkpoint_that_resumes_without_its_warning(tmp_path):
    model, file = load("system_1"), tmp_path / "run.json"
    stopped = rareproof.estimate(model, checkpoint=file, progress=failing_after(3, KeyboardInterrupt), **FB)
    assert "interrupted" in [each.code for each in stopped.warnings]
    assert read_run(file).stages[0].total.plain.samples == stopped.samples
    assert untimed(rareproof.estimate(model, checkpoint=file, **FB)) == untimed(
        rareproof.estimate(model, **FB)
    )


def test_seconds_count_the_whole_run(tmp_path):
    model, file = load("system_1"), tmp_path / "run.json"
    first = rareproof.estimate(model, seconds=0.05, checkpoint=file, **FB)
    again = rareproof.estimate(model, seconds=0.01, checkpoint=file, **FB)
    assert again.samples == first.samples
    assert again.seconds >= 0.05


def test_the_default_time_limit_starts_again_on_resuming(tmp_path, monkeypatch):
    model, file = load("system_1"), tmp_path / "run.json"
    monkeypatch.setattr("simulate.limits.SECONDS_FOR_SAMPLES", 0.2)
    counts = [rareproof.estimate(model, samples=1e14, checkpoint=file, **FB).samples for _ in range(2)]
    assert 0 < counts[0] < counts[1]


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("system_2", {}, "another model"),
        ("system_1", {"method": "bfb"}, 'another method: "fb", not "bfb"'),
        ("system_1", {"method": None}, "another method"),
        ("system_1", {"eps": "0.02"}, "another eps: 0.01, not 0.02"),
        ("system_1", {"measure": "mttf"}, "another measure"),
        ("system_1", {"bias": "0.5"}, 'another setting for bias: "4/5", not "1/2"'),
        ("system_1", {"rng": 6}, "another seed: 5, not 6"),
        ("system_1", {"samples": 10}, "already holds"),
    ],
)
def test_a_checkpoint_of_another_job_is_refused_and_left_untouched(name, change, reason, tmp_path):
    file = tmp_path / "run.json"
    rareproof.estimate(load("system_1"), checkpoint=file, **FB)
    before = file.read_bytes()
    with pytest.raises(InputError, match=reason):
        rareproof.estimate(load(name), checkpoint=file, **{**FB, **change})
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("method", "option", "reason"), [("ce", "--rounds", "rounds"), ("restart", "--retrials", "retrials")]
)
def test_a_changed_option_of_the_method_is_named(method, option, reason, tmp_path):
    arguments = "estimate", model_path("system_1"), "--method", method, "--eps", "0.1", "--samples", 1000
    arguments += "--checkpoint", tmp_path / "run.json", option
    assert [run(*arguments, 2).code for _ in range(2)] == [0, 0]
    assert f"another setting for {reason}" in run(*arguments, 3).err


def test_a_changed_parameter_or_function_is_noticed(tmp_path):
    def chain(rate):
        transitions = [[0, 1, "eps"], [1, 0, rate], [1, 2, "eps"]]
        return rareproof.chain(initial=0, failed=[2], transitions=transitions)

    def scheme(weight):
        return lambda state, row: [weight if step.is_failure else 1 for step in row]

    options = {"eps": "0.01", "samples": 1000, "checkpoint": tmp_path / "run.json"}
    rareproof.estimate(chain(1), scheme(2), **options)
    rareproof.estimate(chain("2/2"), scheme(2), bias="0.80", **options)
    with pytest.raises(InputError, match="other parameters or another definition"):
        rareproof.estimate(chain(2), scheme(2), **options)
    with pytest.raises(InputError, match="another method or function"):
        rareproof.estimate(chain(1), scheme(3), **options)


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text[: len(text) // 2], "is not valid JSON"),
        (lambda text: text.replace('"seed": 5', '"seed": 6'), "checksum does not match"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "upgrade rareproof"),
        (lambda text: json.dumps({"format": 1, "estimate": 0.5}), "is not a file that `estimate --save`"),
    ],
)
def test_a_corrupt_checkpoint_is_refused_and_left_untouched(damage, reason, tmp_path):
    file = tmp_path / "run.json"
    rareproof.estimate(load("system_1"), samples=100, checkpoint=file, **FB)
    file.write_text(damaged := damage(file.read_text()))
    outcome = run("estimate", model_path("system_1"), "--method", "fb", "--eps", "0.01", "--checkpoint", file)
    assert outcome.code == 2
    assert f"{file}: " in outcome.err
    assert reason in outcome.err
    assert file.read_text() == damaged


@pytest.mark.parametrize("option", ["--checkpoint", "--save"])
def test_a_file_that_will_not_do_is_refused(option, tmp_path):
    model = tmp_path / "model.toml"
    model.write_bytes(original := model_path("bridge_numeric").read_bytes())
    assert "model's own file" in run("estimate", model, option, model).err
    assert "is a folder" in run("estimate", model, option, tmp_path).err
    assert "folder does not exist" in run("estimate", model, option, tmp_path / "no" / "run.json").err
    assert model.read_bytes() == original
