"""`check` says when the limit does not describe a model at its own numbers, and only then."""

from fractions import Fraction

import pytest

import rareproof
from rareproof.model.compiling import analyzer_of, chosen_eps
from rareproof.testing import assert_holds
from simulate.diagnostics.cycle_pilot import crowding
from tests.reference import REALISTIC, realistic

FAR = "limit ε → 0 does not describe this model at ε = "


def fleet(eps, units=100, spare=20):
    component = {"name": "a", "count": units, "failure_rate": "eps", "repair_rate": 1}
    return rareproof.system([component], up=f"a >= {units - spare}", repair="independent", eps=eps)


def test_the_figures_are_those_of_the_binomial_law():
    """All 100 units are up for a share (1 + eps)^-100 of the time, and fail at a mean rate eps/(1 + eps)."""
    walk, in_limit = crowding(analyzer_of(fleet(0.025)).compiled, Fraction(1, 40))
    assert walk.initial_share == pytest.approx(1.025**-100, rel=0.2)
    assert walk.failures_per_cycle == pytest.approx(1.025**99, rel=0.2)
    assert in_limit == 1


def test_only_the_realistic_models_that_are_seldom_whole_are_marked():
    models = {path.stem: realistic(path.stem) for path in REALISTIC.glob("*.toml")}
    marked = {name for name, m in models.items() if crowding(analyzer_of(m).compiled, chosen_eps(m, None))}
    assert marked == {"fleet6", "fleet18", "fleet_mixed", "wearout", "never_repaired"}


def test_a_repair_that_waits_for_twelve_failures_is_as_the_limit_has_it():
    rates = [(f"s{i}", f"s{i + 1}", "eps") for i in range(13)] + [("s12", "s0", 1)]
    model = rareproof.chain(rates, initial="s0", failed=["s13"], eps=0.01)
    result = rareproof.check(model, "bfb")
    assert result.far_from_limit is None and result.summary.startswith("it can be trusted")


def test_a_scheme_that_is_sound_even_there_is_not_said_to_be_trusted(tmp_path):
    result = rareproof.check(fleet(0.03), "zero-variance-safe")
    assert result.properties["bre"].holds and result.at.relative_error < 10
    assert result.summary.startswith(f"the {FAR}0.03. The initial state is not typical")
    assert "`estimate` without a method" in result.summary and "trusted" not in result.summary
    assert result.to_dict()["far_from_limit"].startswith(f"The {FAR}")
    rareproof.report(fleet(0.03), "zero-variance-safe", tmp_path / "report.md", validation=False)
    assert "does not describe this model" in (tmp_path / "report.md").read_text(encoding="utf-8")
    assert rareproof.check(fleet(0.001), "zero-variance-safe").summary.startswith("it can be trusted")


def test_a_refutation_still_comes_first():
    summary = rareproof.check(fleet(0.03), "bfb").summary
    assert summary.startswith("do not trust it at ε = 0.03") and f"The {FAR}" in summary


def test_a_failed_assertion_says_it_too():
    with pytest.raises(AssertionError, match=f"The {FAR}"):
        assert_holds(fleet(0.03), "bfb", "vre")


def test_a_leading_term_that_is_far_off_leads():
    rates = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "1e-6*eps + eps^2")]
    model = rareproof.chain(rates, initial="ok", failed=["down"], eps=1e-4)
    assert rareproof.check(model, "bfb").summary.startswith(
        f"the {FAR}0.0001. The leading term of γ is off by a factor of 1e2"
    )
