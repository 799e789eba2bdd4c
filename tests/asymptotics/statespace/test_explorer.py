from itertools import permutations

import pytest

import rareproof
from asymptotics.errors import InputError
from asymptotics.measures.listing import list_states
from asymptotics.statespace.explorer import StateExplorer, fully_explored
from asymptotics.statespace.graph import explore


def pairs(types):
    """It has 2^types up states, and 3^types in all."""
    components = [
        {"name": f"c{index}", "count": 2, "failure_rate": "eps", "repair_rate": "1"} for index in range(types)
    ]
    up = " and ".join(f"c{index} > 0" for index in range(types))
    return rareproof.system(components, up=up, repair="per-type")._analyzer.compiled


def test_whether_a_model_fits_does_not_depend_on_what_was_asked_before():
    questions = {(8, 36): True, (7, 1000): False, (1000, 35): False, (2, 5): False}
    for order in permutations(questions):
        model = pairs(3)
        assert {limits: fully_explored(model, *limits) is not None for limits in order} == questions


def test_the_analyzer_and_the_measures_share_one_listing():
    model = pairs(3)
    assert explore(model, 100) is list_states(model)
    assert len(list_states(model, through_failed=True).rows) == 27


def test_a_model_whose_rules_show_it_too_large_is_not_listed(monkeypatch):
    monkeypatch.delattr(StateExplorer, "expand")
    assert fully_explored(pairs(12), 4000) is None
    assert fully_explored(pairs(8), most_transitions=6000, through_failed=True) is None


def test_a_fault_in_an_unbounded_model_is_named_before_its_size():
    rules = [
        {"name": "count", "when": "true", "rate": "1", "set": {"n": "n + 1"}},
        {"name": "fail", "when": "true", "rate": "eps * (5 - n)", "set": {"x": "1"}},
    ]
    model = rareproof.rules([{"name": name, "initial": 0} for name in "nx"], rules, failed="x == 1")
    with pytest.raises(InputError, match="negative"):
        explore(model._analyzer.compiled)
