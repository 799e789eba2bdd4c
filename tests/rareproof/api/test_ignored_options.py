"""An option that has no effect is an error or a note, in every command."""

import inspect
import pickle
import shlex
from contextlib import nullcontext

import pytest

import rareproof
from rareproof import variance_reduction
from rareproof.api.ignored_options import noting_ignored_options
from rareproof.cli.application import app
from rareproof.cli.flags import READING
from tests.commandline import run
from tests.reference import model_path

CHAIN = 'kind = "chain"\ninitial = "ok"\nfailed = ["down"]\n'
ROWS = 'transitions = [["ok", "worn", "{0}", "failure"], ["worn", "ok", 1], ["worn", "down", "{0}"]]\n'
MODELS = {
    "rare": CHAIN + "eps = 0.01\n" + ROWS.format("eps") + '[schemes.own]\nbase = "bfb"\nbias = 0.6',
    "plain": CHAIN + ROWS.format(1),
    "numbers": CHAIN + ROWS.format(0.001),
    "symbol": CHAIN + ROWS.format("c*eps") + "[parameters]\nc = 1",
    "net": 'kind = "network"\neps = 0.01\nterminals = "all"\nlinks = [["a", "b", "eps"]]',
    "even": 'kind = "network"\nterminals = "all"\nlinks = [["a", "b", 0.5]]',
}
FEW = "--samples 200"
SWEEP = "--samples 100 --runs 2"
LEARNING = "--rounds 1 --learning-samples 200"
PROOF = "-o out.md --no-validation"

#: Calls that succeed, and whose last option changes nothing.
NOTED = [
    "check rare --scheme zva --bias 0.5",
    "check rare --scheme ifb --bias 0.5",
    "check rare --scheme own --bias 0.5",
    "check net --scheme crude --bias 0.5",
    "check plain --scheme bfb --eps 0.1",
    "check symbol --scheme bfb --symbolic c --eps 0.1",
    "exact rare --bias 0.5",
    "exact net --scheme crude --bias 0.5",
    "exact plain --eps 0.1",
    "exact even --eps 0.1",
    f"estimate rare {FEW} --bias 0.5",
    f"estimate rare {FEW} --method ce {LEARNING} --bias 0.5",
    f"estimate plain {FEW} --eps 0.1",
    f"estimate rare {FEW} --scheduler cluster --threads 2",
    f"estimate plain {FEW} --method restart --importance 0 --retrials 3",
    f"estimate rare {FEW} --method restart --levels -1 --hysteresis 1",
    f"validate rare --scheme zva-safe --eps 0.1 {SWEEP} --bias 0.5",
    f"validate plain --scheme bfb {SWEEP} --eps 0.1",
    f"validate rare --scheme bfb --eps 0.1 {SWEEP} --scheduler cluster --threads 2",
    f"validate spares --scheme amc --eps 0.1 {SWEEP} {LEARNING} --basis unit --floor 0.1",
    f"report rare --scheme crude {PROOF} --bias 0.5",
    f"report plain --scheme bfb {PROOF} --eps 0.1",
    f"report rare --scheme bfb {PROOF} --seed 1",
    f"report rare --scheme bfb {PROOF} --threads 1",
    f"report rare --scheme bfb {PROOF} --confidence 0.9",
    "compare net --bias 0.5",
    "compare even --eps 0.1",
    "compare net --scheduler cluster",
    "design plain --goal bre -o out.toml --eps 0.1",
    "paths rare --scheme crude --bias 0.5",
    f"learn plain -o out.toml {LEARNING} --eps 0.1",
    f"learn spares -o out.toml --eps 0.1 --method amc {LEARNING} --basis unit --floor 0.1",
]
#: Calls that are refused for their last option.
REFUSED = [
    "check rare --scheme bfb --symbolic c",
    "exact rare --time 1",
    "exact net --measure mttf",
    "estimate rare --time 1",
    "estimate net --measure mttf",
    "estimate rare --method restart --bias 0.5",
    "estimate rare --method restart --effort 10",
    "estimate rare --method splitting --hysteresis 1",
    *(f"estimate rare --method bfb --{flag} 1" for flag in ("importance", "levels", "retrials", "variant")),
    "estimate rare --method bfb --roulette",
    "estimate rare --method bfb --plot out.png",
    *(
        f"{command} rare --scheme bfb --{flag} 1"
        for command in ("estimate", "validate")
        for flag in ("rounds", "learning-samples", "basis")
    ),
    "validate rare --scheme bfb --floor 0.1",
    "learn spares -o out.toml --method ce --basis unit",
]
#: The options that always act.
EFFECTIVE = {
    "check": "--scheme --require --certificate",
    "exact": "--scheme",
    "estimate": "--method --seed --scheduler --checkpoint --save --samples --seconds --rel-error "
    "--confidence --guaranteed",
    "validate": "--scheme --samples --runs --seed --scheduler --plot --confidence",
    "report": "--scheme --output --no-validation --guaranteed",
    "compare": "--plot --confidence",
    "merge": "--confidence",
    "design": "--goal --output",
    "paths": "--scheme --max-order --limit",
    "convert": "--output",
    "new": "--output",
    "show": "--plot",
    "learn": "--output --method --rounds --learning-samples --seed --threads",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in MODELS.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "spares").write_text(
        'kind = "system"\nrepair = "per-type"\nup = "unit > 0"\n'
        'components = [{ name = "unit", count = 2, failure_rate = "eps", repair_rate = 1 }]'
    )
    monkeypatch.chdir(tmp_path)
    for command in ("estimate", "validate", "compare"):  # Where the work is done does not matter here.
        monkeypatch.setattr(f"rareproof.api.{command}.on_cluster", nullcontext)


def last_option(call):
    return [word for word in call.split() if word.startswith("--")][-1]


def ignored(notes):
    return [note.split()[0] for note in notes if "has no effect" in note]


@pytest.mark.parametrize("name", app.commands)
def test_every_option_always_acts_or_has_a_case_here(name):
    options = {each.opts[0] for each in app.commands[name].params if each.name not in READING}
    cases = {last_option(call) for call in NOTED + REFUSED if call.split()[0] == name}
    assert {each for each in options if each[0] == "-"} == {
        "--json",
        *cases,
        *EFFECTIVE.get(name, "").split(),
    }


@pytest.mark.parametrize("call", NOTED)
def test_an_option_without_effect_is_noted_in_text_and_json(call, monkeypatch):
    results = []
    monkeypatch.setattr("rareproof.cli.application.emit", lambda result, _: results.append(result))
    outcome = run(*shlex.split(call))
    assert outcome.code in (0, 1), outcome.err
    assert ignored(results[0].to_dict()["notes"]) == [last_option(call)]
    assert f"Note: {last_option(call)} has no effect: " in str(results[0])


@pytest.mark.parametrize("call", REFUSED)
def test_an_option_that_cannot_apply_is_refused(call):
    outcome = run(*shlex.split(call))
    assert outcome.code == 2 and outcome.err.startswith("error: ")


@pytest.mark.parametrize(
    "call",
    [
        "check rare --scheme bfb --bias 0.5 --eps 0.1",
        "check rare --scheme bfb --bias b --eps 0.1",
        "exact numbers --scheme dsfb --bias 0.5 --eps 0.1",
        "exact net --eps 0.1",
        f"estimate rare --method fb --bias 0.5 {FEW} --seed 1 --threads 2",
        f"estimate rare --method ce {LEARNING} {FEW} --scheduler cluster --threads 2",
        f"learn rare -o out.toml {LEARNING} --floor 0.1",
    ],
)
def test_an_option_that_acts_gets_no_note(call):
    assert ignored(run(*shlex.split(call), "--json").json["notes"]) == []


@pytest.mark.parametrize(
    "call",
    [
        f"validate rare --scheme bfb {SWEEP} --eps 0.1 --eps 0.01",
        f"estimate rare {FEW} --method fb --scheme bfb",
        "new chain -o one.toml -o other.toml",
    ],
)
def test_an_option_that_a_later_one_replaces_is_noted(call):
    assert "only the last one counts" in run(*shlex.split(call), "--json").json["notes"][-1]


def test_the_functions_without_a_command_have_the_notes_too():
    model = rareproof.load("rare")
    assert "--bias has no effect" in str(rareproof.certify(model, "crude", bias=0.5))
    difference = variance_reduction.difference(model, model, "crude", bias=0.5, samples=10)
    assert "--bias has no effect" in str(difference)
    links = rareproof.network([("a", "b", 0.5)], terminals="all", link_failure=0.1)
    assert ignored(rareproof.exact(links).notes) == ["link_failure"]


def test_a_simulator_in_plain_python_has_no_use_for_threads():
    class Coin:
        def start(self, rng):
            return [0]

        def step(self, state, rng):
            state[0] = int(rng.integers(1, 3))
            return 1.0

        def copy(self, state):
            return list(state)

        def importance(self, state):
            return 0

        def event(self, state):
            return state == [2]

        def ended(self, state):
            return state == [1]

    assert ignored(rareproof.estimate(Coin(), samples=100, threads=2, rng=1).notes) == ["--threads"]


def test_every_function_with_such_an_option_goes_through_the_one_mechanism():
    for name in rareproof.__all__:
        function = getattr(rareproof, name)
        if inspect.isfunction(function) and {"bias", "rng"} & inspect.signature(function).parameters.keys():
            assert function.__code__ is noting_ignored_options(print).__code__
            assert pickle.loads(pickle.dumps(function)) is function


def test_a_setting_that_another_overrides_is_noted():
    options = shlex.split("--set eps=0.3 --set eps=0.1 --eps 0.01 --json")
    twice = run("exact", model_path("system_1"), *options).json
    assert twice["eps"] == 0.01
    assert [note.partition(" has no")[0] for note in twice["notes"]] == ["An earlier --set eps", "--set eps"]
