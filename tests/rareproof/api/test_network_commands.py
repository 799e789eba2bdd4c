from fractions import Fraction

import pytest

import rareproof
from asymptotics.analyzer.measures import Gamma
from asymptotics.analyzer.network import NetworkStudy
from asymptotics.network.analysis import METHODS
from rareproof.model.compiling import compile_model
from simulate.methods.default import Default
from simulate.methods.interface import Problem
from tests.commandline import run
from tests.networks import grid
from tests.reference import MODELS, load


def model(links, terminals):
    links = [list(map(str, link)) for link in links]
    return compile_model({"kind": "network", "links": links, "terminals": list(map(str, terminals))})


def codes(*arguments, **options):
    return {each.code for each in rareproof.estimate(*arguments, rng=1, threads=1, **options).warnings}


def test_check_lists_cuts_shares_and_a_witness():
    line = ("check", MODELS / "bridge.toml", "--scheme", "crude", "--eps", "0.1")
    found = run(*line, "--json").json
    assert {frozenset(map(frozenset, cut["links"])) for cut in found["cuts"]} == {
        frozenset({frozenset(("s", "a")), frozenset(("s", "b"))}),
        frozenset({frozenset(("t", "a")), frozenset(("t", "b"))}),
    }
    assert [(cut["share"], cut["probability"]["order"]) for cut in found["cuts"]] == [(0.5, "2")] * 2
    middle = found["link_shares"][-1]
    # With a perfect middle link, two pairs of parallel links are in series.
    assert (middle["link"], middle["share"]) == (["a", "b"], 0)
    assert middle["share_at_eps"] == pytest.approx(1 - (1 - 0.99**2) / 0.02152)
    text = run(*line).out
    assert "Dominant cuts" in text and "witness" in text


def test_trees_are_given_as_links_and_never_as_routes():
    result = rareproof.check(load("grid_3"), "disjoint-paths")
    real = {tuple(link[:2]) for link in load("grid_3")._definition["links"]}
    assert result.paths == () and len(result.trees) == 2
    assert all(link in real for tree in result.trees for link in tree)


def test_gamma_is_given_where_the_variance_is_not():
    result = rareproof.check(load("grid_3"), "rvr-split", eps="0.1")
    assert result.at.value == pytest.approx(0.04986958544) and result.at.variance is None


def test_the_variance_keeps_its_accuracy_when_failure_is_nearly_certain():
    study = NetworkStudy(model([("s", "t", "1 - eps")], "st")._analyzer, "crude")
    assert float(study.variance(Fraction(1, 10**30))) == pytest.approx(1e-30, rel=1e-12, abs=0)


def test_estimate_warns_of_what_a_sample_cannot_show():
    assert {"cuts-unseen", "no-bre"} <= codes(load("complete_10"), "rvr", eps="1e-6", samples=200)
    assert "variance-unseen" in codes(load("grid_3"), "rvr", eps="1e-3", samples=2000)
    assert "unchecked" in codes(load("grid_6"), "zva", eps="1e-3", samples=100)
    assert codes(load("grid_3"), "zva", eps="1e-3", samples=2000) == set()
    assert codes(load("grid_3"), "disjoint-paths", eps="1e-3", samples=10**9) == set()
    assert "exact" in codes(load("bow_tie"), eps="1e-3")
    assert "cannot-fail" in codes(model([("s", "t", "0")], "st"))
    assert "cuts-unseen" in codes(model(grid(3, 60), [1, 178]), "rvr-split", eps="0.1", samples=100)


def test_the_default_counts_failures_only_when_they_are_common():
    strip = model(grid(3, 60), [1, 178])

    def default_method(model, eps):
        plan = Default().recommendation(Problem(model._analyzer, Gamma(), eps))
        return plan.method, plan.choice

    assert default_method(strip, Fraction(1, 5))[0] == "link-skipping"
    assert default_method(strip, Fraction(1, 10**5))[0] == default_method(strip, None)[0] == "rvr-split"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_report_with_its_own_theorem(method, tmp_path):
    rareproof.report(load("bridge"), method, tmp_path / "report.md", eps="0.1", validation=False)
    text = (tmp_path / "report.md").read_text()
    named = {
        "disjoint-paths": "Theorem 1",
        "link-skipping": "Theorem (link skipping)",
        "rvr-split": "Theorem (splitting)",
        "zva": "Theorem (zero-variance approximation)",
    }
    assert {name for name, heading in named.items() if heading in text} == {method} & named.keys()
    assert ("Lemma (second moment)" in text) == (method in ("rvr", "rvr-path", "zva"))
    assert "dominant cuts" in text


@pytest.mark.parametrize("method", ["link-skipping", "rvr", "rvr-path", "rvr-split", "zva"])
def test_validate_confirms_every_method_where_runs_can_see(method):
    result = rareproof.validate(load("bridge"), method, eps=["0.1", "0.03"], samples=20_000, runs=40, rng=1)
    assert result.outcome == "confirmed"


def test_a_large_grid_gets_one_percent():
    result = rareproof.estimate(model(grid(30, 30), [0, 899]), eps="1e-9", rel_error=0.01, rng=1)
    assert result.estimate == pytest.approx(2e-18, rel=0.01, abs=0) and not result.warnings


def test_validate_is_not_misled_by_a_link_that_almost_never_works():
    links = [("s", "t", "eps"), ("s", "t", "1 - 2*eps^2")]
    result = rareproof.validate(model(links, "st"), "link-skipping", eps=["0.1", "0.03"], runs=30, rng=1)
    assert result.outcome == "confirmed"
