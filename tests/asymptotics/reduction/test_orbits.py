"""Verdicts, values, witnesses and certificates on the chain of orbits, against the whole chain."""

import json
import random
from fractions import Fraction
from itertools import pairwise

import pytest

import rareproof
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.markov_study import MarkovStudy, _findings
from asymptotics.certificates.checker.chain import ListedChain
from asymptotics.certificates.evidence import Claim, RejectionError
from asymptotics.certificates.search.markov import MarkovSearch
from asymptotics.reduction.orbits import OrbitChain
from asymptotics.schemes.recipes import RECIPES
from asymptotics.schemes.scheme import original_row
from rareproof.formats.certificate_hash import model_hash
from rareproof.model.compiling import analyzer_of
from simulate.diagnostics import assessment
from tests.reference import REALISTIC, REALISTIC_VALUES, ROOT, realistic

EPS = Fraction(1, 200)
SAMPLE = ROOT / "tests" / "samples" / "certificate_format_2.day_night.bfb.json"
NOT_LUMPED = {"sfbs", "bsfbs", "sfbp", "bsfbp", "zva-path", "zva-types", "zva-series"}
LUMPED = [name for name in RECIPES if name not in NOT_LUMPED]


def built(tops, rules, failed):
    variables = [{"name": name, "initial": 0, "min": 0, "max": top} for name, top in tops.items()]
    rules = [
        {"name": f"r{at}", "when": when, "rate": rate, "set": new}
        for at, (when, rate, new) in enumerate(rules)
    ]
    return rareproof.rules(variables, rules, failed=failed)


def random_model(rng):
    """Three like units. They may share a crew, a clock, a common cause or a repair of all at once."""
    units = "abc"
    wear = rng.choice(["eps", "2*eps*(1 + #)", "eps^(1 + #)", "eps*(1 + 3*e)", "eps^(2 - e)"])
    mend = rng.choice(["1", "1/(a + b + c)", "3*#", "eps + (# > 1)", "1 - e"])
    rules = [(f"{u} < 3", wear.replace("#", u), {u: f"{u} + 1"}) for u in units]
    rules += [(f"{u} > 0", mend.replace("#", u), {u: f"{u} - 1"}) for u in units]
    rules += [("e == 0", rng.choice(["eps", "1/2", "eps^3"]), {"e": "1"}), ("e == 1", "2", {"e": "0"})]
    rules += rng.choice(
        [
            [],
            [("a + b + c > 1", "1", dict.fromkeys(units, "0"))],
            [(f"{u} + {v} == 0", "eps^2", {u: "1", v: "1"}) for u, v in ("ab", "bc", "ca")],
        ]
    )
    rng.shuffle(rules)
    failed = rng.choice(["max(a, b, c) > 1", "a + b + c > 2", "a + b + c + e > 2 or a*b*c > 0"])
    return built({**dict.fromkeys(units, 3), "e": 1}, rules, failed)


def random_system(rng):
    rates = [f"{rng.randint(1, 3)}*eps^{rng.randint(1, 2)}" for _ in range(2)]
    components = [
        {"name": name, "count": 2, "failure_rate": rates[name == "d"], "repair_rate": 1} for name in "abcd"
    ]
    up = rng.choice(["a + b + c + d > 5", "min(a, b, c) > 0 and d > 0"])
    return rareproof.system(components, up=up, repair=rng.choice(["independent", "per-type"]))


def both_ways(model, scheme):
    compiled = analyzer_of(model).compiled
    return (MarkovStudy(MarkovAnalyzer(compiled, listed), scheme) for listed in (1500, 0))


def assert_is_real(model, witness):
    for labels in filter(None, (witness.path, witness.cycle)):
        for state, target in pairwise(map(model.state, labels)):
            assert target in [transition.target for transition in model.transitions(state)]
    if witness.cycle:
        assert witness.cycle[0] == witness.cycle[-1]
    if witness.path:
        states = list(map(model.state, witness.path))
        assert states[0] == model.initial and model.is_failed(states[-1])
        rows = ((original_row(model, state), target) for state, target in pairwise(states))
        steps = (p for row, to in rows for t, p in zip(*row[:2], strict=True) if t.target == to)
        assert witness.m == sum(p.order for p in steps)


def assert_lumping_changes_nothing(model, scheme):
    whole, large = both_ways(model, scheme)
    assert len(large.lumped.graph.rows) < len(whole.analysis.graph.rows)
    truth, found = whole.findings, _findings(large.lumped, large.scheme)
    for own, other in ((found.gamma, truth.gamma), (found.variance, truth.variance)):
        assert own == other or (
            own.order == other.order and (own.coefficient - other.coefficient).contains(0)
        )
    assert [each.holds for each in found.hypotheses] == [each.holds for each in truth.hypotheses]
    for name, verdict in found.properties.items():
        assert verdict.verdict == truth.properties[name].verdict, name
        if verdict.witness:
            assert_is_real(whole.space.model, verdict.witness)
    for value in (MarkovStudy.gamma, MarkovStudy.variance, MarkovStudy.cost):
        assert float(value(large, EPS)) == pytest.approx(float(value(whole, EPS)), rel=1e-8, abs=0)
    chain = ListedChain(whole.space.model, whole.scheme, [(("a",), ("b",), ("c",))])
    for name in ("bre", "bna", "breff"):
        if (expected := truth.properties[name].verdict) != "undecided":
            claim = MarkovSearch(chain).claim(name, expected)
            assert not isinstance(claim, Claim) or claim.verdict == expected


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("scheme", LUMPED)
def test_lumping_changes_nothing(scheme, seed):
    rng = random.Random(f"{scheme} {seed}")
    is_by_type = RECIPES[scheme].favoured == "damaged"
    assert_lumping_changes_nothing(random_system(rng) if is_by_type else random_model(rng), scheme)


@pytest.mark.parametrize("scheme", sorted(NOT_LUMPED))
def test_a_scheme_that_may_tell_like_units_apart_is_not_lumped(scheme):
    components = [{"name": name, "count": 2, "failure_rate": "eps", "repair_rate": 1} for name in "ab"]
    model = rareproof.system(components, up="a > 0 and b > 0", repair="per-type", modules=["a > 0", "b > 1"])
    _, large = both_ways(model, scheme)
    assert not large.scheme.respects_symmetry and large.lumped is None
    with pytest.raises(RejectionError, match="not known to treat"):
        ListedChain(large.space.model, large.scheme, [(("a",), ("b",))])


@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ([("a > b", "1", {"a": "b", "b": "a"}), ("b > a", "1", {"a": "b", "b": "a"})], "a loop"),
        ([(f"{u} + 1 == {v}", "eps^3", {u: f"{u} + 2"}) for u, v in ("ab", "ba")], "not alike"),
    ],
)
def test_transitions_that_lumping_would_confuse_are_refused(extra, reason):
    """From (1, 0), the second model steps to (1, 2) by one rule and to (2, 1) by another."""
    rules = [(f"{u} < 4", "eps", {u: f"{u} + 1"}) for u in "ab"]
    rules += [(f"{u} > 0", "1", {u: f"{u} - 1"}) for u in "ab"]
    rules += [("true", "eps^2", {"a": "a + 1", "b": "b + 1"})]
    _, large = both_ways(built({"a": 4, "b": 4}, rules + extra, "a + b > 2"), "bfb")
    assert large.lumped is None and not large.is_lumped
    with pytest.raises(RejectionError, match=reason):
        ListedChain(large.space.model, large.scheme, [(("a",), ("b",))])


def test_a_cycle_of_orbits_goes_round_until_it_closes():
    """A unit hands its fault on through a second stage, so one round leaves it with the other unit."""
    rules = [("a + b == 0", "eps", {u: "1"}) for u in "ab"] + [(f"{u} == 1", "1", {u: "2"}) for u in "ab"]
    rules += [(f"{u} == 2", "1", {u: "0", v: "1"}) for u, v in ("ab", "ba")]
    whole = analyzer_of(built({"a": 2, "b": 2}, rules, "a + b > 2")).compiled
    walk = OrbitChain(whole, [((0,), (1,))], 100).lifted([(1, 0), (2, 0), (1, 0)], (0, 1))
    assert walk == [(0, 1), (0, 2), (1, 0), (2, 0), (0, 1)]


def test_units_within_racks_are_lumped_at_both_levels():
    rules = [(f"{u} == 0", f"eps*(1 + {v})", {u: "1"}) for u, v in ("pq", "qp", "rs", "sr", "tu", "ut")]
    rules += [(f"{u} == 1", "1", {u: "0"}) for u in "pqrstu"]
    whole, large = both_ways(built(dict.fromkeys("pqrstu", 1), rules, "p*q + r*s + t*u > 1"), "bfb")
    assert len(large.lumped.graph.rows) == 7
    assert float(large.variance(EPS)) == pytest.approx(float(whole.variance(EPS)), rel=1e-8, abs=0)


@pytest.mark.parametrize(("name", "bre"), [("day_night", "fails"), ("group_repair", "holds")])
def test_a_model_too_large_to_list_gets_verdicts_and_values(name, bre):
    result = rareproof.check(model := realistic(name), "bfb")
    truth = next(
        row["value"] for row in REALISTIC_VALUES if (row["model"], row["measure"]) == (name, "gamma")
    )
    assert result.properties["bre"].verdict == bre and result.at.value == pytest.approx(truth, rel=1e-4)
    assert_is_real(analyzer_of(model).compiled, result.properties["vre"].witness)


def test_a_scheme_that_looks_ahead_is_certified_on_the_orbits():
    certificate = rareproof.certify(realistic("weather"), "zva-safe").to_dict()
    assert certificate["format"] == 2 and certificate["symmetry"] == [[[f"d{i}"] for i in range(1, 9)]]
    assert set(rareproof.verify(realistic("weather"), certificate).verdicts.values()) == {"holds"}


def test_a_scheme_that_is_decided_on_the_orbits_can_be_run():
    found = rareproof.estimate(realistic("day_night"), method="zva-safe", samples=300, rng=1)
    assert found.estimate == pytest.approx(2.9574e-08, rel=0.15)


def test_the_values_of_a_large_model_stop_at_counted_work(monkeypatch):
    components = [
        {"name": f"c{i}", "count": 3, "failure_rate": f"{i}*eps", "repair_rate": 1} for i in range(1, 8)
    ]
    up = " and ".join(f"c{i} > 0" for i in range(1, 8))
    model = rareproof.system(components, up=up, repair="per-type", eps=1e-4)
    monkeypatch.setattr(assessment, "_WORK_AT_EPS", 1e5)
    result = rareproof.check(model, "bfb")
    assert result.at is None and result.summary.startswith("it is sound as ε → 0")
    assert any("`exact --scheme` goes further" in note for note in result.notes)
    assert rareproof.exact(model, "bfb").relative_error > 0


def test_format_2_still_verifies():
    assert rareproof.verify(realistic("day_night"), SAMPLE).verdicts == dict.fromkeys(
        ("bre", "bna", "breff"), "fails"
    )


@pytest.mark.parametrize(
    ("symmetry", "reason"),
    [
        ([[["d1"], ["night"]]], "the model changes"),
        ([[["d1"], ["d2"], ["night"]]], "the model changes"),
        ([[["d1"], ["d1"]]], "occurs twice"),
        ([[["d1", "d2"], ["d3"]]], "all of one length"),
        ([[["d1"]]], "two blocks or more"),
        ([[["d1"], ["d9"]]], 'no variable "d9"'),
        ([["d1", "d2"]], "symmetry"),
    ],
)
def test_a_false_symmetry_is_rejected(symmetry, reason):
    certificate = json.loads(SAMPLE.read_text(encoding="utf-8")) | {"symmetry": symmetry}
    assert reason in rareproof.verify(realistic("day_night"), certificate).reason


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(5 - d8)*1e-4", "(5 - d8)*1.000001e-4"),
        ("d7 > 0 and night == 0", "d7 > 0"),
        ("d5 == 4", "d5 == 3"),
        ('"d3", initial = 0', '"d3", initial = 1'),
        ('{ d6 = "d6 - 1" }', '{ d6 = "0" }'),
    ],
)
def test_a_nearly_symmetric_model_is_rejected_whatever_the_hash_says(old, new, tmp_path):
    text = (REALISTIC / "day_night.toml").read_text(encoding="utf-8")
    (path := tmp_path / "near.toml").write_text(text.replace(old, new), encoding="utf-8")
    model, certificate = rareproof.load(path), json.loads(SAMPLE.read_text(encoding="utf-8"))
    certificate["model"]["hash"] = model_hash(model, "bfb")
    assert "the model changes" in rareproof.verify(model, certificate).reason
