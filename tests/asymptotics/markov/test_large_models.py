from dataclasses import replace

import pytest
from hypothesis import assume, event, given
from hypothesis import strategies as st

import rareproof
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.errors import InapplicableError
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.statespace.space import StateSpace
from asymptotics.structure.repairable import highly_reliable
from rareproof.model.schemes import study
from rareproof.testing import assert_holds
from tests.reference import compiled, load

RATES = st.builds("{} * eps^({})".format, st.integers(1, 3), st.sampled_from(["1", "1", "2", "3", "1/2"]))
RULE_WEIGHTS = st.dictionaries(
    st.sampled_from(["a fails", "b fails", "c fails", "a repaired"]),
    st.sampled_from(["1", "2", "1 + b", "eps", "eps^(b/2)", "eps^2"]),
    min_size=1,
).map(lambda weights: {"rules": weights})
SEARCHED = ["crude", "fb", "bfb", "dsfb", "bidsfb", "zva", "zva-path", "zva-safe", "zva-series"]


def conditions(names):
    name, number = st.sampled_from(names), st.integers(0, 4)
    comparison = st.sampled_from([">=", ">=", ">", "==", "!=", "<="])
    atoms = (
        st.builds("{} {} {}".format, name, comparison, st.integers(1, 2))
        | st.builds("{} + 2*{} - {}/2 {} {}".format, name, name, name, comparison, number)
        | st.builds("({} > 0) + ({} > 1) + ({} > 0) {} 2".format, name, name, name, comparison)
        | st.builds("{} * {} >= {}".format, name, name, number)
    )
    joined = st.sampled_from(["({}) and ({})", "({}) or ({})", "not ({}) or ({})"])
    return st.recursive(atoms, lambda parts: st.builds(str.format, joined, parts, parts), max_leaves=3)


@st.composite
def systems(draw):
    names = ["a", "b", "c"]
    components = [
        {
            "name": name,
            "count": draw(st.integers(1, 3)),
            "failure_rate": draw(RATES),
            "repair_rate": index + 1,
        }
        for index, name in enumerate(names)
    ]
    repair = draw(st.sampled_from(["independent", "per-type", "priority"]))
    up = draw(conditions(names) | st.just("a >= 1 and b >= 1 and c >= 1"))
    try:
        return rareproof.system(components, up=up, repair=repair)
    except rareproof.InputError:
        assume(False)


@st.composite
def rule_models(draw):
    """Variables count failed units. Failures may spread, and repairs may be grouped or deferred."""
    names, rules = ["a", "b", "c"], []
    for name, other in zip(names, names[1:] + names[:1], strict=True):
        rules.append((f"{name} < 3", f"(3 - {name}) * {draw(RATES)}", {name: f"{name} + 1"}))
        if draw(st.booleans()):
            rules.append((f"{name} < 3 and {other} < 3", draw(RATES), {name: f"{name} + 1", other: 3}))
        threshold, after = draw(st.sampled_from([1] * 9 + [2])), draw(st.sampled_from(["0", f"{name} - 1"]))
        rules.append((f"{name} >= {threshold}", f"1 + {other}", {name: after}))
    try:
        return rareproof.rules(
            [{"name": name, "initial": 0, "min": 0, "max": 3} for name in names],
            [{"name": "rule", "when": when, "rate": rate, "set": change} for when, rate, change in rules],
            failed=draw(conditions(names)),
        )
    except rareproof.InputError:
        assume(False)


def as_if_large(model):
    analyzer = MarkovAnalyzer(model._analyzer.compiled)
    analyzer.space = StateSpace(analyzer.compiled, always_listed=0)
    analyzer.functions = ValueFunctions(analyzer.space)
    return replace(model, _analyzer=analyzer)


@given(
    st.tuples(systems(), st.sampled_from([*SEARCHED, "sfb", "bsfbs", "zva-types", "ifb"]))
    | st.tuples(systems(), RULE_WEIGHTS)
    | st.tuples(rule_models(), st.sampled_from(SEARCHED))
)
def test_searching_and_listing_give_the_same_answer(case):
    model, scheme = case
    try:
        listed = study(model, scheme).findings
    except InapplicableError:
        assume(False)
    assume(listed.gamma != "zero")
    subject = study(as_if_large(model), scheme)
    event(f"complete: {subject.analysis.graph.is_complete}")
    searched = subject.findings
    assert (searched.gamma, searched.variance) == (listed.gamma, listed.variance)
    for name, verdict in listed.properties.items():
        assert searched.properties[name].verdict == verdict.verdict, name
    for claimed, truth in zip(searched.hypotheses, listed.hypotheses, strict=True):
        assert truth.holds or not claimed.holds, claimed.name


@pytest.mark.parametrize("scheme", ["fb", "bfb"])
def test_twenty_ladder_types_need_a_few_states(scheme):
    subject = study(load("ladder_20"), scheme)
    assert (subject.findings.gamma.order, subject.findings.gamma.coefficient) == (2, 398)
    assert len(subject.analysis.graph.rows) < 50
    assert subject.findings.properties["bre"].holds
    assert len(subject.findings.properties["vre"].witness.path) == 4


def test_a_ladder_written_as_rules_is_searched_too():
    types = range(30)
    rules = []
    for i in types:
        rate = f"(3 - x{i}) * {i + 1} * eps^{1 + i % 2}"
        rules.append({"name": "fails", "when": f"x{i} < 3", "rate": rate, "set": {f"x{i}": f"x{i} + 1"}})
        rules.append({"name": "mended", "when": f"x{i} > 0", "rate": 1, "set": {f"x{i}": f"x{i} - 1"}})
    variables = [{"name": f"x{i}", "initial": 0, "min": 0, "max": 3} for i in types]
    model = rareproof.rules(variables, rules, failed=" or ".join(f"x{i} == 3" for i in types))
    odd = range(1, 30, 2)
    gamma = rareproof.check(model, "bfb").gamma
    assert (gamma.order, gamma.coefficient) == (2, pytest.approx(2 * sum(k**3 for k in odd) / sum(odd)))


@pytest.mark.parametrize("name", ["deferred_repair", "tandem", "triads", "system_1"])
def test_no_structure_is_claimed_where_the_argument_does_not_apply(name):
    assert highly_reliable(compiled(name)) is None


def test_a_scheme_that_makes_repairs_rare_is_never_searched():
    assert study(as_if_large(load("three_types")), "ifb").analysis.graph.is_complete


def test_a_model_that_can_be_neither_listed_nor_searched_is_undecided(monkeypatch):
    monkeypatch.setattr(StateSpace.graph, "__defaults__", (2000,))
    result = rareproof.check(load("ladder_20"), "ifb")
    assert result.gamma.coefficient == 398
    assert {verdict.verdict for verdict in result.properties.values()} == {"undecided"}
    assert "may make a transition rarer" in result.summary


def test_a_queue_too_deep_to_search_is_listed():
    rules = [
        {"name": "in", "when": "x < 1600", "rate": "eps", "set": {"x": "x + 1"}},
        {"name": "out", "when": "x > 0", "rate": 1, "set": {"x": "x - 1"}},
    ]
    model = rareproof.rules([{"name": "x", "initial": 0, "min": 0, "max": 1600}], rules, failed="x == 1600")
    result = rareproof.check(model, "zva-safe")
    assert result.gamma.order == 1599 and result.properties["bna"].holds


def test_coefficients_too_large_to_keep_exactly_become_floats_and_say_so(monkeypatch):
    monkeypatch.setattr("asymptotics.linear.leading_terms._EXACT_EFFORT", 0)
    result = rareproof.check(load("leaky_cycle"), "zva-safe", eps=1e-4)
    assert not result.gamma.exact and result.gamma.coefficient == pytest.approx(1 / 3, rel=1e-14)
    assert result.properties["bre"].holds and result.at.value == pytest.approx(3.333777759e-05)


def test_a_verdict_that_is_demanded_gets_a_longer_search(monkeypatch):
    monkeypatch.setattr("asymptotics.limits.PROOF_STEPS", 50)
    parts = [
        {"name": f"t{i}", "count": 3, "failure_rate": f"{i + 1}*eps", "repair_rate": 1} for i in range(14)
    ]
    model = rareproof.system(parts, up=" and ".join(f"t{i} >= 1" for i in range(14)), repair="per-type")
    assert rareproof.check(model, "fb").properties["bna"].verdict == "undecided"
    assert_holds(model, "fb", "bna")
