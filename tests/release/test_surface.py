import copy
import json
from pathlib import Path

import pytest

import rareproof
from tests.release import outputs, surface
from tests.release.runs import subject

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface_0f146b9.json").read_text(encoding="utf-8"))
OUTPUTS = json.loads((HERE / "outputs_0f146b9.json").read_text(encoding="utf-8"))


def test_every_name_parameter_and_flag_of_the_release_is_kept():
    assert surface.breaks(SURFACE, surface.describe()) == []


def test_every_exit_status_and_json_field_of_the_release_is_kept(tmp_path):
    """One test, since the lines share files and each worker would otherwise run them all."""
    today = outputs.describe(tmp_path)
    faults = {line: outputs.breaks(released, today[line]) for line, released in OUTPUTS.items()}
    assert {line: found for line, found in faults.items() if found} == {}


def test_a_scheme_in_python_is_given_states_and_transitions_as_in_the_release():
    seen = []

    def scheme(state, transitions):
        seen.extend((state, each.target, each.rate, each.is_failure) for each in transitions)

    for model in ("system_1", "spares"):
        rareproof.check(subject(model), scheme)
    assert ("2,2", "1,2", rareproof.eps, True) in seen
    assert ({"down": 1}, {"down": 0}, 1, False) in seen


@pytest.mark.parametrize(
    ("item", "facts", "is_break"),
    [
        ("rareproof.check", None, True),
        ("rareproof.CheckResult.properties.witness.path", None, True),
        ("rareproof.check(scheme)", {"position": 2, "required": True}, True),
        ("rareproof.check(scheme)", {"required": True}, True),
        ("rareproof.check(scheme)", {"position": 1, "default": "None"}, False),
        ("rareproof.estimate(measure)", {"default": "'mttf'"}, True),
        ("rareproof.check(new)", {"required": True}, True),
        ("rareproof.check(new)", {"default": "None"}, False),
        ("rareproof.new_function(model)", {"position": 0, "required": True}, False),
        ("rareproof.Simulator.new", {"callable": True, "required": True}, True),
        ("rareproof.InputError", {"bases": ["Exception"]}, True),
        ("$ rareproof design -o", None, True),
        ("$ rareproof check --json", {"takes_value": True}, True),
        ("$ rareproof check --new", {"takes_value": True, "required": True}, True),
    ],
)
def test_a_change_of_the_surface_is_a_break_unless_it_only_adds(item, facts, is_break):
    changed = {key: value for key, value in (SURFACE | {item: facts}).items() if value is not None}
    assert bool(surface.breaks(SURFACE, changed)) == is_break


@pytest.mark.parametrize(
    ("path", "types", "is_break"),
    [
        ("interval[]", "", True),
        ("samples", "number", True),
        ("estimate", "null", True),
        ("new", "null", False),
    ],
)
def test_a_change_of_the_json_is_a_break_unless_it_only_adds(path, types, is_break):
    released = next(shape for line, shape in OUTPUTS.items() if line.startswith("estimate"))
    changed = copy.deepcopy(released)
    changed["fields"][path] = types
    assert bool(outputs.breaks(released, changed)) == is_break
