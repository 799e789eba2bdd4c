from dataclasses import replace

import pytest

import rareproof
from asymptotics.errors import InputError, LimitError
from simulate import limits
from simulate.methods.guaranteed import Guaranteed
from simulate.methods.interface import Problem, Settings
from simulate.run.cluster.serialisation import pack, unpack
from tests.commandline import run
from tests.reference import REALISTIC_VALUES, load, model_path, realistic


def guaranteed(model, method=None, **options):
    options = {"eps": "1e-3", "rng": 1, "threads": 1, **options}
    return rareproof.estimate(
        load(model) if isinstance(model, str) else model, method, guaranteed=True, **options
    )


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("system_1", None, {}),
        ("mm1b", None, {}),
        ("system_1", None, {"measure": "unreliability", "time": 50}),
        ("system_1", "crude", {"eps": "0.2"}),
        ("system_1", "crude", {"eps": "0.2", "measure": "unreliability", "time": 5}),
        ("grid_3", None, {}),
        ("grid_3", None, {"eps": "0.6"}),
        *(("bridge", method, {"eps": "0.1"}) for method in ("crude", "link-skipping", "rvr", "rvr-split")),
    ],
)
@pytest.mark.parametrize("samples", [1, 10, 10_000])
def test_the_interval_holds_the_exact_value(name, method, options, samples):
    found = guaranteed(name, method, samples=samples, confidence=0.999, **options)
    value = rareproof.exact(load(name), **{"eps": "1e-3", **options}).value
    assert (found.trust, found.samples, found.method) == ("guaranteed", samples, method or "guaranteed")
    assert found.interval[0] <= value <= found.interval[1]
    assert found.bounds is None or found.bounds[0] <= value <= found.bounds[1]
    assert samples < 10_000 or found.interval[1] < 2 * found.interval[0]


@pytest.mark.parametrize("name", ["priority", "fleet6", "never_repaired"])
def test_realistic_models_reach_a_relative_error(name):
    for row in REALISTIC_VALUES:
        if row["model"] == name and row["measure"] in ("gamma", "unreliability"):
            question = {"measure": row["measure"], "time": row.get("time"), "eps": None}
            low, high = guaranteed(realistic(name), rel_error=0.2, **question).interval
            assert low <= row["value"] * 1.0001 <= high * 1.0002 <= 1.51 * low


def test_a_run_that_may_stop_on_its_data_pays_for_that():
    fixed, free = (guaranteed("grid_6", samples=5000, seconds=seconds) for seconds in (None, 1000))
    assert fixed.estimate == free.estimate
    assert free.interval[0] < fixed.interval[0] < fixed.interval[1] < free.interval[1]


@pytest.mark.parametrize("name", ["grid_6", "three_types"])
def test_threads_workers_checkpoints_and_merging_keep_the_guarantee(name, tmp_path):
    options = {"samples": 40_000, "eps": "0.05"}
    whole = guaranteed(name, threads=2, save=tmp_path / "a", **options)
    guaranteed(name, checkpoint=tmp_path / "c", **options | {"samples": 15_000})
    resumed = guaranteed(name, checkpoint=tmp_path / "c", **options)
    assert replace(resumed, seconds=0, notes=()) == replace(whole, seconds=0, notes=())
    with pytest.raises(InputError, match="guaranteed"):
        rareproof.estimate(load(name), checkpoint=tmp_path / "c", **options)

    guaranteed(name, rng=2, save=tmp_path / "b", **options)
    merged = rareproof.merge([tmp_path / "a", tmp_path / "b"])
    assert (merged.trust, merged.samples, merged.bounds) == ("guaranteed", 80_000, whole.bounds)
    # It is the sequence, since a job may have stopped on its data.
    assert rareproof.merge([tmp_path / "a"]).interval == guaranteed(name, seconds=1000, **options).interval

    analyzer = load(name)._analyzer
    sampler = (
        Guaranteed().plan(Problem(analyzer, analyzer.measure("gamma", None), whole.eps), Settings()).sampler
    )
    assert unpack(pack(sampler)).run_block(1, 0, 500) == sampler.run_block(1, 0, 500)


@pytest.mark.parametrize(
    ("name", "arguments", "said"),
    [
        ("system_1", "--measure mttf", "nothing bounds the time"),
        ("system_1", "--measure unavailability", "use `exact`"),
        ("system_1", "--method bfb", "leave out --method"),
        ("system_1", "--method restart", "leave out --method"),
        ("system_1", "--method ce", "leave out --method"),
        ("system_1", "--bias 0.5", "--bias belongs to failure biasing"),
        ("grid_6", "--method zva", "no bound on its scores"),
        ("grid_6", "--method rvr-split", "doubles with every link"),
    ],
)
def test_where_there_is_no_guarantee_the_error_says_why(name, arguments, said):
    outcome = run("estimate", str(model_path(name)), "--eps", "1e-3", "--guaranteed", *arguments.split())
    assert outcome.code != 0
    assert said in " ".join(outcome.err.split())


def test_paths_that_hardly_end_are_refused_with_the_certain_bounds(monkeypatch):
    monkeypatch.setattr(limits, "CYCLE_STEPS", 1000)
    with pytest.raises(LimitError, match=r"no guaranteed interval, though the value lies from 0\.21"):
        guaranteed(realistic("fleet18"), eps=None)


def test_a_run_without_hits_says_that_its_interval_still_holds():
    found = guaranteed("system_1", "crude", samples=100)
    assert found.interval == (0, pytest.approx(1 - 0.025**0.01, rel=1e-3))
    assert ["still holds" in each.message for each in found.warnings] == [True]


def test_a_model_that_cannot_fail_has_the_interval_of_zero():
    chain = rareproof.chain([("a", "b", "eps"), ("b", "a", "1"), ("c", "a", "1")], initial="a", failed=["c"])
    for model in (chain, rareproof.network([("s", "t", "0"), ("s", "t", "eps")], terminals=["s", "t"])):
        found = guaranteed(model, samples=10)
        assert found.interval == (0, 0)
        assert "cannot-fail" in [each.code for each in found.warnings]


def test_the_method_exact_is_guaranteed_for_every_measure():
    assert guaranteed("system_1", "exact", measure="mttf").trust == "guaranteed"


@pytest.mark.parametrize(
    ("name", "scheme", "step"), [("system_1", "bfb", "telescope"), ("bridge", "crude", "first event")]
)
def test_a_report_has_the_argument(name, scheme, step, tmp_path):
    written = rareproof.report(
        load(name), scheme, tmp_path / "r.md", eps="1e-3", validation=False, guaranteed=True, rng=1
    )
    text = (tmp_path / "r.md").read_text(encoding="utf-8")
    assert written.guaranteed.trust == "guaranteed"
    assert not written.notes
    assert all(words in text for words in ("Guaranteed interval", step, "Clopper and Pearson"))
