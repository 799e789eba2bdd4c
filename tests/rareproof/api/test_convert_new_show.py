import pytest

import rareproof
from rareproof.api.new import KINDS
from tests.commandline import run
from tests.model_files import FAULTS, mttf
from tests.reference import ROOT
from tests.storm_oracle import our_chain, storm_chain

SAMPLES, MODELS = ROOT / "tests" / "samples", ROOT / "examples" / "models"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("workshop.prism", {"parameters": {"N": 2}, "failed": "down"}),
        ("retry.prism", {}),
        ("spare.dft", {}),
        ("components.csv", {"orders": {"pump": "3/2"}}),
        ("ring.gml", {"terminals": "all"}),
    ],
)
def test_converting_to_toml_loses_nothing(tmp_path, name, options):
    model = rareproof.load(SAMPLES / name, **options)
    rareproof.convert(model, tmp_path / "out.toml")
    assert rareproof.load(tmp_path / "out.toml")._definition == model._definition


@pytest.mark.parametrize(
    "name", ["propagation.toml", "deferred_repair.toml", "spares.toml", "../../tests/samples/retry.prism"]
)
def test_storm_builds_our_chain_from_the_prism_that_we_write(tmp_path, name):
    model = rareproof.load(MODELS / name, parameters={"eps": "0.001"})
    rareproof.convert(model, tmp_path / "out.prism")
    assert storm_chain(tmp_path / "out.prism") == our_chain(model)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_names_stay_text_in_prism(tmp_path, time):
    hostile = '"; endmodule /* λ \u2028 label'
    steps = [("ok", hostile, "module * eps"), (hostile, "ok", "λ"), (hostile, "down", "eps^2")]
    model = rareproof.chain(
        steps,
        initial="ok",
        failed=["down"],
        name=hostile,
        eps=0.01,
        time=time,
        parameters={"module": 2, "λ": "1/3"},
    )
    rareproof.convert(model, tmp_path / "out.prism")
    back = rareproof.load(tmp_path / "out.prism")
    assert sorted(our_chain(back)[1].values()) == sorted(our_chain(model)[1].values())
    assert rareproof.check(back, "bfb").gamma == rareproof.check(model, "bfb").gamma
    assert back._analyzer.compiled.counts_steps == (time == "discrete")


def test_convert_prints_toml_and_refuses_what_it_cannot_write(tmp_path):
    (tmp_path / "out.toml").write_text(run("convert", SAMPLES / "components.csv").out, encoding="utf-8")
    assert rareproof.load(tmp_path / "out.toml").eps == rareproof.load(SAMPLES / "components.csv").eps
    assert "own file" in run("convert", tmp_path / "out.toml", "-o", tmp_path / "out.toml").err
    assert ".toml or .prism" in run("convert", tmp_path / "out.toml", "-o", tmp_path / "out.csv").err
    assert "not a Markov chain" in run("convert", MODELS / "bridge.toml", "-o", tmp_path / "out.prism").err


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_file_passes_the_check_that_it_suggests_and_is_never_overwritten(tmp_path, kind):
    file = tmp_path / "start.toml"
    scheme = run("new", kind, "-o", file).out.split()[-1]
    assert run("check", file, "--scheme", scheme, "--require", "breff").code == 0
    assert run("new", kind).out == file.read_text(encoding="utf-8")
    assert run("new", kind, "-o", file).code == 2


def test_show_counts_and_draws(tmp_path):
    result = run("show", SAMPLES / "components.csv", "--plot", tmp_path / "a.png", "--json").json
    assert result["size"] == {
        "variables": 2,
        "rules": 4,
        "up_states": 4,
        "failed_states": 4,
        "transitions": 12,
    }
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    shown = run("show", SAMPLES / "ring.gml", "--terminals", "all", "--plot", tmp_path / "b.svg")
    assert "3 nodes, 4 links, 3 terminals" in shown.text
    assert "<svg" in (tmp_path / "b.svg").read_text(encoding="utf-8")


def test_show_draws_the_beginning_of_a_model_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr("rareproof.api.show._MOST_STATES", 500)
    result = rareproof.show(rareproof.load(MODELS / "tandem.toml"), plot=tmp_path / "a.png")
    assert "up_states" not in result.size
    assert "only some of the states" in result.notes[-1]


def test_no_probability_that_we_write_is_negative_in_doubles(tmp_path):
    assert 1 - 0.9 - 0.1 < 0
    rareproof.convert(rareproof.load(FAULTS / "full_row.toml"), tmp_path / "out.prism")
    assert "max(0, 1 - 0.9 - eps) : true;" in (tmp_path / "out.prism").read_text(encoding="utf-8")
    assert mttf(tmp_path / "out.prism") == pytest.approx(110)


@pytest.mark.parametrize(
    ("rate", "guard"),
    [
        ("x * eps", "(x < 2) & (x != 0) ->"),
        ("(2 - x) * eps", "(x < 2) ->"),
        ("off * eps", "(x < 2) & (off != 0) ->"),
        ("1 - (1 - eps)^x", "> 0 ->"),
    ],
)
def test_no_command_that_we_write_is_enabled_at_rate_zero(tmp_path, rate, guard):
    rules = [
        {"name": "tested", "when": "x < 2", "rate": rate, "set": {"x": "x + 1"}},
        {"name": "wear", "when": "x < 2", "rate": "eps", "set": {"x": "x + 1"}},
        {"name": "mend", "when": "x > 0", "rate": 1, "set": {"x": 0}},
    ]
    variables = [{"name": "x", "initial": 0, "min": 0, "max": 2}]
    model = rareproof.rules(variables, rules, failed="x == 2", eps=0.01, parameters={"off": 0})
    rareproof.convert(model, tmp_path / "out.prism")
    assert guard in next(
        line for line in (tmp_path / "out.prism").read_text().splitlines() if "tested" in line
    )
    back = rareproof.load(tmp_path / "out.prism")
    assert (our_chain(back), back.eps, back.scaling) == (our_chain(model), model.eps, None)
