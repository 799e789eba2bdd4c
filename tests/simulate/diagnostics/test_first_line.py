"""The first line of `check` and of a report is true at the user's eps."""

from fractions import Fraction

import pytest

import rareproof
from asymptotics.algebra.values import counted
from tests.commandline import run
from tests.reference import ROOT, load

DEEP_CHAIN = ROOT / "tests" / "faults" / "deep_chain.toml"


def chain(*rates, **keys):
    return rareproof.chain(rates, initial="ok", failed=["down"], **keys)


def test_a_bounded_error_with_a_huge_constant_is_not_trusted(tmp_path):
    found = run("check", DEEP_CHAIN, "--scheme", "bfb", "--json").json
    assert found["properties"]["bre"]["verdict"] == "holds"
    assert found["summary"].startswith("do not trust it at ε = 0.001, where ±1% takes 4.99e23 replications.")
    report = tmp_path / "report.md"
    printed = run("report", DEEP_CHAIN, "--scheme", "bfb", "--no-validation", "-o", report).text
    for text in (printed, report.read_text(encoding="utf-8").lower()):
        assert "do not trust it at" in text and "it can be trusted" not in text


def test_without_an_eps_the_limit_of_the_constant_speaks():
    steps = [(f"s{i}", f"s{i + 1}", "eps") for i in range(80)] + [(f"s{i}", "ok", 1) for i in range(80)]
    summary = rareproof.check(chain(("ok", "s0", "eps"), *steps, ("s80", "down", 1)), "bfb").summary
    assert summary.startswith("do not trust it") and f"{counted(195.996**2 * 1.25**80)} repl" in summary


def test_constants_that_outweigh_the_orders_are_not_trusted():
    """At this eps nearly all of γ comes through b, which fb draws once in a million times."""
    rates = [("ok", "a", "eps"), ("ok", "b", "1e-6*eps"), ("a", "ok", 1), ("a", "down", "1e-12*eps")]
    result = rareproof.check(chain(*rates, ("b", "ok", 1), ("b", "down", "eps"), eps=0.001), "fb")
    assert result.properties["bre"].holds and result.properties["bna"].holds
    assert result.summary.startswith("do not trust it at ε = 0.001, where ±1% takes 4.8e10 replications")


def test_a_skewness_that_no_run_outlasts_is_said():
    """One run in 1e12 scores 1e6 times the usual: that doubles the variance, and leaves γ as it is."""
    rates = [("ok", "a", "eps"), ("ok", "b", "1e-12*eps"), ("a", "ok", 1), ("a", "down", "1e-6*eps")]
    result = rareproof.check(chain(*rates, ("b", "ok", 1), ("b", "down", "eps"), eps=1e-4), "fb", bias=0.5)
    assert result.properties["bna"].holds and result.at.relative_error == pytest.approx(3**0.5, rel=1e-3)
    assert "be wary of its interval at ε = 0.0001. Its skewness there is 7.7e5" in result.summary


def test_replications_that_outlast_the_limit_on_steps_are_not_trusted():
    assert rareproof.check(load("fast_cycle"), "zva-safe", eps=1e-3).summary.startswith("it can be trusted")
    summary = rareproof.check(load("fast_cycle"), "zva-safe", eps=1e-9).summary
    assert summary.startswith("do not trust it at ε = 1e-9, where one replication takes 2e9 steps")


def test_a_model_without_exact_values_is_not_said_to_be_trusted_at_its_eps():
    summary = rareproof.check(load("ladder_20"), "bfb", eps=0.001).summary
    assert summary.startswith("it is sound as ε → 0, but its variance at ε = 0.001 could not be computed.")


def test_skipped_replications_cost_nothing_unless_too_few_are_skipped():
    assert rareproof.check(load("bridge"), "disjoint-paths", eps=1e-9).summary.startswith("it can be trusted")
    links = [("s", "a", "eps"), ("a", "b", "1e-8*eps"), ("b", "t", "1e-8*eps")]
    links += [("s", "b", "1e-8*eps"), ("a", "t", "1e-8*eps")]
    model = rareproof.network([*links, ("s", "t", "eps")], terminals=["s", "t"], eps=0.001)
    assert rareproof.check(model, "crude").summary.startswith("do not trust it at ε = 0.001")


def test_a_scheme_that_fails_in_the_limit_gets_its_price_at_eps():
    result = rareproof.check(load("system_1"), "fb", eps=Fraction(1, 100))
    assert result.summary.startswith("do not trust it. ")
    assert result.summary.endswith(f"at ε = 0.01, ±1% takes {result.at.replications:,} replications.")


def test_a_model_without_repair_that_may_never_fail_is_led_to_its_unreliability():
    """A priority gate: the system fails only if a fails before b."""
    rates = [("ok", "a", "eps"), ("ok", "b", "eps"), ("a", "down", "eps"), ("b", "both", "eps")]
    result = rareproof.check(chain(*rates), "bfb")
    assert {each.verdict for each in result.properties.values()} == {"undecided"}
    assert "--measure unreliability" in result.summary and "undecided" in str(result)
    assert rareproof.exact(chain(*rates), eps=1, measure="unreliability", time=50).value == pytest.approx(0.5)
    with pytest.raises(rareproof.InputError, match=r'"both" has no way out.*--measure unreliability'):
        rareproof.check(chain(*rates, ("a", "ok", 1)), "bfb")


@pytest.mark.parametrize("idle", [0, 1600])
def test_a_cycle_that_is_fast_by_its_constant_is_not_trusted_or_recommended(idle):
    rates = [("ok", "a", "eps"), ("a", "b", "1e7"), ("b", "a", "1e7"), ("a", "ok", 1), ("b", "down", "eps")]
    rates += [step for i in range(idle) for step in (("ok", f"s{i}", "eps/10000"), (f"s{i}", "ok", 1))]
    model = chain(*rates, eps=0.001)
    assert "where one replication takes" in rareproof.check(model, "zva-safe").summary
    if not idle:
        solved = rareproof.estimate(model, rng=1)
        assert rareproof.compare(model).recommended == solved.method == "exact"
        assert solved.estimate == pytest.approx(1 / 1001, rel=1e-6) and "of which" not in str(solved)
