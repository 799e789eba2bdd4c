import json
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareproof
from rareproof import InputError, RareproofError
from rareproof.formats import saved_run
from rareproof.formats.saved_run_tallies import read_real, real_text
from tests.commandline import run
from tests.reference import ROOT, load, model_path

SAMPLES = ROOT / "tests" / "samples"


def jobs(folder, name, counts, **options):
    files = [folder / f"{name}.{seed}.json" for seed in range(len(counts))]
    results = [
        rareproof.estimate(load(name), rng=seed, samples=count, save=file, **options)
        for seed, (count, file) in enumerate(zip(counts, files, strict=True))
    ]
    return files, results


def codes(result):
    return [each.code for each in result.warnings]


def test_the_merged_mean_and_variance_are_those_of_all_the_samples(tmp_path):
    files, results = jobs(tmp_path, "system_1", [1000, 30_000, 4321], method="bfb", eps="0.01")
    merged = rareproof.merge(files)
    samples = sum(each.samples for each in results)
    mean = sum(Fraction(each.estimate) * each.samples for each in results) / samples
    squares = sum(
        Fraction(each.variance) * (each.samples - 1) + Fraction(each.estimate) ** 2 * each.samples
        for each in results
    )
    assert (merged.samples, merged.hits) == (samples, sum(each.hits for each in results))
    assert merged.estimate == pytest.approx(float(mean), rel=1e-13, abs=0)
    assert merged.variance == pytest.approx(
        float((squares - samples * mean**2) / (samples - 1)), rel=1e-12, abs=0
    )
    assert merged.seeds == (0, 1, 2)
    assert isinstance(merged, rareproof.EstimateResult)
    backwards = run("merge", *reversed(files), "--json").json
    assert {**backwards, "seconds": 0} == {**merged.to_dict(), "seconds": 0}
    assert "3 jobs" in run("merge", *files).text


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("three_types", {"measure": "mttf"}),
        ("three_types", {"measure": "unavailability"}),
        ("three_types", {"measure": "unreliability", "time": 2}),
        ("three_types", {"measure": "unreliability", "time": 10**4}),
        ("system_1", {"method": "ce"}),
        ("system_1", {"method": lambda state, row: [1] * len(row)}),
        ("mm1b", {"method": "restart", "eps": "0.3"}),
        ("bridge", {}),
    ],
)
def test_merged_jobs_agree_with_the_exact_value_and_halve_the_interval(name, options, tmp_path):
    options = {"eps": "0.01", **options}
    files, results = jobs(tmp_path, name, [4000] * 4, **options)
    merged = rareproof.merge(files)
    truth = rareproof.exact(load(name), **{key: options[key] for key in options if key != "method"}).value
    low, high = merged.interval
    assert abs(merged.estimate - truth) <= high - low  # About four standard errors.
    typical = (sum((each.interval[1] - each.interval[0]) ** 2 for each in results) / 4) ** 0.5
    assert high - low == pytest.approx(typical / 2, rel=0.1, abs=0)
    alone = rareproof.merge(files[:1])
    assert (alone.estimate, alone.interval) == (results[0].estimate, results[0].interval)


def test_a_ratio_is_taken_once_over_all_jobs_even_if_some_saw_no_failure(tmp_path):
    files, results = jobs(tmp_path, "system_1", [20] * 40, method="crude", measure="mttf", eps="0.15")
    assert min(each.hits for each in results) == 0
    merged, truth = (
        rareproof.merge(files),
        rareproof.exact(load("system_1"), measure="mttf", eps="0.15").value,
    )
    # The time is the mean length of a cycle over the share that fail, and that length hardly varies.
    cycle = truth * rareproof.exact(load("system_1"), eps="0.15").value
    assert merged.estimate == pytest.approx(cycle * merged.samples / merged.hits, rel=0.05)


def test_values_below_the_range_of_floats_merge(tmp_path):
    files, _ = jobs(tmp_path, "system_1", [5000] * 2, method="bfb", eps="1e-400")
    assert rareproof.merge(files).log10 == pytest.approx(-800 + 0.30103, abs=0.05)


def test_warnings_about_the_scheme_stay_and_those_that_more_samples_cure_go(tmp_path):
    files, results = jobs(tmp_path, "system_1", [150] * 8, method="fb", eps="0.01")
    assert all({"paths-unseen", "no-bre"} <= set(codes(each)) for each in results)
    assert "300 replications" in rareproof.merge(files[:2]).warnings[0].message
    assert codes(rareproof.merge(files)) == ["no-bre"]


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("system_2", {}, "another model"),
        ("system_1", {"method": "bfb"}, "another method"),
        ("system_1", {"method": None}, "another method"),
        ("system_1", {"eps": "0.02"}, "another eps"),
        ("system_1", {"bias": "0.5"}, "another setting for bias"),
        ("system_1", {"measure": "mttf"}, "another measure"),
        ("system_1", {"rng": 1, "samples": 50}, "streams overlap"),
    ],
)
def test_runs_that_do_not_belong_together_are_refused(name, change, reason, tmp_path):
    options = {"method": "fb", "eps": "0.01", "samples": 100}
    rareproof.estimate(load("system_1"), rng=1, save=tmp_path / "a", **options)
    rareproof.estimate(load(name), save=tmp_path / "b", **{**options, "rng": 2, **change})
    outcome = run("merge", tmp_path / "a", tmp_path / "b")
    assert outcome.code == 2
    assert reason in outcome.err


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda w: {"weights": [["a", "ok", w], ["a", "b", 1]]}, "another table of weights"),
        (lambda w: lambda state, row: [w if step.is_failure else 1 for step in row], "another function"),
    ],
)
def test_schemes_of_one_name_with_other_weights_are_refused(make, reason, tmp_path):
    for seed, weight in enumerate((2, 2, 3)):
        rareproof.estimate(
            load("own_schemes"), make(weight), eps="0.1", samples=500, rng=seed, save=tmp_path / str(seed)
        )
    assert rareproof.merge([tmp_path / "0", tmp_path / "1"]).samples == 1000
    with pytest.raises(InputError, match=reason):
        rareproof.merge([tmp_path / "0", tmp_path / "2"])


def test_a_checkpoint_merges_once_its_run_has_ended(tmp_path):
    file, options = tmp_path / "run.json", {"eps": "0.01", "rng": 1}
    with pytest.raises(ZeroDivisionError):
        rareproof.estimate(load("system_1"), checkpoint=file, progress=lambda _: 1 / 0, **options)
    with pytest.raises(InputError, match="has not ended"):
        rareproof.merge([file])
    ended = rareproof.estimate(load("system_1"), checkpoint=file, seconds=1e-9, **options)
    assert rareproof.merge(file).estimate == ended.estimate
    assert "streams overlap" in run("merge", file, file).err


def test_other_files_are_refused_by_name():
    with pytest.raises(InputError, match="at least one"):
        rareproof.merge([])
    assert "missing.json: cannot be read" in run("merge", "missing.json").err
    assert "system_1.toml: is not valid JSON" in run("merge", model_path("system_1")).err


@pytest.mark.parametrize(
    ("kind", "estimate", "variance", "hits", "warnings"),
    [
        ("gamma", 0.00020129711453261543, 1.2444227380465294e-06, 30592, ["no-bre"]),
        ("mttf", 502797.15197720664, 436963169529.42816, 7797, []),
        ("averaged", 0.00020357788587391777, 1.3532986970604604e-07, 5989, []),
        ("restart", 0.017658040561216323, 0.009488067021552202, 197, []),
    ],
)
def test_files_of_format_1_still_merge(kind, estimate, variance, hits, warnings):
    merged = rareproof.merge(sorted(SAMPLES.glob(f"run_format_1.{kind}.*.json")))
    assert (merged.estimate, merged.variance) == pytest.approx((estimate, variance), rel=1e-9, abs=0)
    assert (merged.hits, codes(merged), merged.seeds) == (hits, warnings, (1, 2))


def test_the_hash_of_a_model_is_that_of_format_1(tmp_path):
    rareproof.estimate(load("system_1"), "fb", eps="0.01", samples=100, rng=3, save=tmp_path / "new.json")
    assert rareproof.merge([SAMPLES / "run_format_1.gamma.1.json", tmp_path / "new.json"]).samples == 20_100


def test_a_file_saved_again_by_another_program_is_still_read(tmp_path):
    original = SAMPLES / "run_format_1.averaged.1.json"
    text = json.dumps(json.loads(original.read_text()), sort_keys=True, indent="\t").replace("\n", "\r\n")
    (tmp_path / "run.json").write_bytes(text.encode("utf-16"))
    assert rareproof.merge([tmp_path / "run.json"]).interval == rareproof.merge([original]).interval


def test_a_simulator_is_told_from_another_by_what_it_does(tmp_path):
    def walk(up):
        def step(state, rng):
            state[0] += 1 if not state[0] or rng.random() < up else -1
            return 1.0

        parts = {"start": lambda rng: [0], "copy": list, "importance": sum, "step": step}
        return SimpleNamespace(**parts, event=lambda state: state[0] == 4, ended=lambda state: not state[0])

    for seed, up in enumerate((0.25, 0.25, 0.3)):
        rareproof.estimate(walk(up), samples=2000, rng=seed, save=tmp_path / str(seed))
    low, high = (merged := rareproof.merge([tmp_path / "0", tmp_path / "1"])).interval
    assert abs(merged.estimate - (3 - 1) / (3**4 - 1)) < high - low  # The gambler's ruin.
    with pytest.raises(InputError, match="another model"):
        rareproof.merge([tmp_path / "0", tmp_path / "2"])


@given(st.integers(-(2**53), 2**53), st.integers(-(10**12), 10**12))
def test_a_real_number_is_read_back_exactly(mantissa, exponent):
    number = mpmath.ldexp(mantissa, exponent)
    assert read_real(real_text(number)) == number


def places(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*path, key))


@pytest.mark.parametrize("wrong", [None, -1, 0, 10**500, 1.5, "x", "nan", "0x1p999999999999", "1/0", [], {}])
def test_a_wrong_value_anywhere_gives_a_clear_error_or_a_result(wrong, tmp_path):
    """The checksum is made to fit, so that the reader's own checks are reached."""
    text, file = (SAMPLES / "run_format_1.averaged.1.json").read_text(), tmp_path / "run.json"
    refused = 0
    for *parents, last in filter(None, places(json.loads(text))):
        data = inner = json.loads(text)
        for key in parents:
            inner = inner[key]
        inner[last] = wrong
        del data["checksum"]
        checksum = saved_run._checksum(saved_run.parse_json(json.dumps(data)))
        file.write_text(json.dumps({**data, "checksum": checksum}))
        try:
            merged = rareproof.merge([file, SAMPLES / "run_format_1.averaged.2.json"])
            assert str(merged) and json.dumps(merged.to_dict(), allow_nan=False)
        except RareproofError as error:
            assert str(file) in str(error)
            refused += 1
    assert refused > 10


def test_merged_default_runs_have_no_warning_that_each_alone_is_spared(tmp_path, unsolvable):
    failures, repairs = (1e-3, 2e-4, 5e-5, 2e-3, 1e-6, 3e-4, 1e-5), (0.5, 0.1, 0.01, 0.25, 0.04, 2, 0.005)
    rows = [
        f'{{name="t{i}", count={3 + i % 2}, failure_rate="{failure}", repair_rate="{repair}"}}'
        for i, (failure, repair) in enumerate(zip(failures, repairs, strict=True))
    ]
    up = " and ".join(f"t{i} >= {2 if i in (1, 4, 6) else 1}" for i in range(len(rows)))
    (file := tmp_path / "m.toml").write_text(
        f'kind="system"\nrepair="per-type"\nup="{up}"\ncomponents=[{", ".join(rows)}]'
    )
    model, files = rareproof.load(file), [tmp_path / "1.json", tmp_path / "2.json"]
    options = {"measure": "unavailability", "samples": 20_000}
    runs = [rareproof.estimate(model, rng=i, save=each, **options) for i, each in enumerate(files)]
    assert "mixed-scales" in codes(rareproof.estimate(model, runs[0].method, rng=0, **options))
    assert not codes(runs[0]) and not codes(rareproof.merge(files))
