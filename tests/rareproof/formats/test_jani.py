import json

import pytest

import rareproof
from rareproof import InputError, LimitError
from tests.commandline import run
from tests.model_files import FAULTS, SAMPLES, mttf, saved


def test_jani_locations_functions_and_transient_variables():
    result = run("exact", SAMPLES / "standby.jani", "--failed", "dark", "--set", "rate=1e-5", "--json")
    assert result.json["value"] == pytest.approx(0.06 + 0.94 * 1e-5 / (1.5 + 1e-5), rel=1e-12)


def test_functions_that_double_at_each_level_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("rareproof.formats.automata.terms._MOST_NODES", 5000)
    model = json.loads((SAMPLES / "standby.jani").read_text())
    rate = "rate"
    for _ in range(40):
        rate = {"op": "call", "function": "twice", "args": [rate]}
    model["functions"][0]["body"] = {"op": "+", "left": "x", "right": "x"}
    model["automata"][0]["edges"][0]["rate"]["exp"] = rate
    with pytest.raises(LimitError, match="once formulas are expanded"):
        rareproof.load(saved(tmp_path, json.dumps(model), "model.jani"), failed="dark")


def captured():
    """Two edges of rate 1 set x. The first needs g(5) = 2, where g calls f, and f is the constant n = 2."""
    return json.loads((FAULTS / "capture.jani").read_text(encoding="utf-8"))


def loaded(tmp_path, model, failed="x>=1"):
    return rareproof.load(saved(tmp_path, json.dumps(model), "model.jani"), failed=failed)


def mean(model):
    return rareproof.exact(model, measure="mttf").value


def variable(name, start, **more):
    return {"name": name, "type": "int", "initial-value": start, **more}


def idle(name, **more):
    return {"name": name, "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [], **more}


def with_first(model, automaton):
    model["automata"].append(automaton)
    model["system"]["elements"].insert(0, {"automaton": automaton["name"]})
    return model


def test_a_function_does_not_see_its_callers_parameters():
    assert mttf(FAULTS / "capture.jani", failed="x>=1") == pytest.approx(0.5)


def test_nor_its_callers_variables_and_functions(tmp_path):
    model, other = captured(), {"name": "f", "type": "int", "parameters": [], "body": 7}
    model["automata"][0] |= {"variables": [variable("n", 9)], "functions": [other]}
    assert mean(loaded(tmp_path, model, "x >= n - 1")) == pytest.approx(0.5)


def test_an_automatons_function_is_its_own(tmp_path):
    other = {"name": "g", "type": "int", "parameters": [{"name": "k", "type": "int"}], "body": "k"}
    assert mean(loaded(tmp_path, with_first(captured(), idle("b", functions=[other])))) == pytest.approx(0.5)


def test_a_transient_variable_that_hides_a_global_one_does_not_set_it(tmp_path):
    edge = {"location": "l", "rate": {"exp": 5}}
    edge["destinations"] = [{"location": "l", "assignments": [{"ref": "x", "value": 1}]}]
    other = idle("b", variables=[variable("x", 0, transient=True)], edges=[edge])
    assert mean(loaded(tmp_path, with_first(captured(), other))) == pytest.approx(0.5)


def test_a_local_name_that_two_automata_share_needs_its_automaton(tmp_path):
    model = with_first(captured(), idle("b", variables=[variable("y", 3)]))
    model["automata"][0]["variables"] = [variable("y", 1)]
    assert mean(loaded(tmp_path, model, "x = a_y & b_y = 3")) == pytest.approx(0.5)
    with pytest.raises(InputError, match="several automata"):
        loaded(tmp_path, model, "x = y")


def test_a_model_needs_no_name_and_its_names_may_be_anything(tmp_path):
    model = json.loads(json.dumps(captured()).replace('"x"', '"min"').replace('"n"', '"__a b"'))
    del model["name"]
    assert mean(loaded(tmp_path, model, "min>=1")) == pytest.approx(0.5)


def edge_of(model):
    return model["automata"][0]["edges"][1]


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda model: model.update({"jani-version": 2}), "read as version 1"),
        (lambda model: edge_of(model).pop("rate"), '"a", edge 2'),
        (lambda model: edge_of(model).update(colour="red"), '"colour"'),
        (lambda model: model["functions"][0].update(body=2.0), "declared int"),
        (
            lambda model: edge_of(model).update(rate={"exp": {"op": "%", "left": -1, "right": 2}}),
            "tools differ",
        ),
    ],
)
def test_what_is_doubtful_is_noted(tmp_path, change, note):
    change(model := captured())
    found = loaded(tmp_path, model)
    assert [note in each for each in found.notes] == [True]
    assert mean(found) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model: edge_of(model).update(gaurd=edge_of(model).pop("guard")), r'edges\[1\].*mean "guard"'),
        (lambda model: edge_of(model).update(location="k"), 'edge 2: unknown location "k"'),
        (lambda model: edge_of(model).update(guard={"exp": "x"}), "must be a condition"),
        (lambda model: edge_of(model)["destinations"][0].update(probability={"exp": 0.5}), 'add up to "0.5"'),
        (lambda model: edge_of(model)["destinations"][0]["assignments"][0].update(ref="z"), 'variable "z"'),
        (
            lambda model: edge_of(model).update(rate={"exp": {"op": "sin", "exp": 1}}),
            '"sin" is not supported',
        ),
        (lambda model: model.update(type="dtmc"), "it has a rate"),
        (lambda model: model["system"].update(syncs=[{"synchronise": ["go"]}]), 'unknown action "go"'),
        (lambda model: model["variables"][0].update(transient=True), "set only on edges"),
        (lambda model: model["automata"][0].pop("locations"), '"locations" is missing'),
    ],
)
def test_what_is_wrong_is_named(tmp_path, change, cause):
    change(model := captured())
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, model)
