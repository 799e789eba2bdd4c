"""Models whose constants outweigh their orders at the user's eps."""

import pytest

import rareproof


def plant(count, failure_rate, repair_rate, types=8):
    components = [
        {"name": f"t{i}", "count": 3, "failure_rate": "eps", "repair_rate": 1} for i in range(types)
    ]
    components.append(
        {"name": "odd", "count": count, "failure_rate": failure_rate, "repair_rate": repair_rate}
    )
    up = " and ".join(f"{component['name']} >= 1" for component in components)
    return rareproof.system(components, up=up, repair="per-type", eps=1e-3)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_slow_repair_in_a_large_model_is_warned_of_however_long_the_run(unsolvable):
    asked = {"method": "zva-series", "measure": "unavailability", "samples": 30_000, "rng": 2}
    assert "mixed-scales" in codes(rareproof.estimate(plant(1, "eps^5", 1e-9, types=11), **asked))
    assert "mixed-scales" in codes(rareproof.estimate(plant(1, "eps^3", 1 / 200, types=11), **asked))
    assert not rareproof.estimate(plant(1, "eps^3", 0.5, types=11), **asked).warnings


def test_a_slow_repair_in_a_model_that_can_be_listed_is_not_missed():
    asked = {"measure": "unavailability", "samples": 10_000, "rng": 2}
    found = rareproof.estimate(plant(1, "eps^5", 1e-9), **asked)
    # The odd unit is down for 1e-6 of the time, and each of the eight triples for about 6e-9.
    assert found.estimate == pytest.approx(1.048e-6, rel=1e-3) and not found.warnings
    assert found.method == "exact" and "missed the exact value" in found.choice
    assert rareproof.estimate(plant(1, "eps^3", 0.5), **asked).method == "zva-series"


def test_a_tiny_constant_is_warned_of_under_a_scheme_that_follows_the_orders(unsolvable):
    assert "mixed-scales" in codes(
        rareproof.estimate(plant(1, "1e-6*eps", 1, types=11), "zva-safe", samples=1000, rng=2)
    )


def test_a_short_horizon_on_a_large_model_sees_a_single_point_of_failure():
    result = rareproof.estimate(
        plant(1, "eps^4", 1), measure="unreliability", time=0.01, samples=200_000, rng=2
    )
    truth = 1.796e-14  # 1e-14 from the single unit, and 7.96e-15 from the eight triples.
    assert abs(result.estimate - truth) <= 2 * (result.interval[1] - result.estimate) < 0.2 * truth


def test_the_default_is_sound_at_eps_when_the_first_choice_is_not():
    model = plant(2, "eps^2", 1e-4, types=1)
    assert rareproof.exact(model, "zva-safe").variance == "infinite"
    result = rareproof.estimate(model, samples=20_000, rng=1)
    assert rareproof.exact(model, result.method).relative_error < 1
    assert result.estimate == pytest.approx(rareproof.exact(model).value, rel=0.03)


def test_a_leading_path_that_carries_nothing_at_this_eps_raises_no_alarm():
    rates = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "1e-9*eps")]
    rates += [("ok", "b", "eps^2"), ("b", "ok", 1), ("b", "down", "eps")]
    model = rareproof.chain(rates, initial="ok", failed=["down"], eps=1e-3)
    assert "the limit is far away" in " ".join(rareproof.check(model, "zva-safe").notes)
    assert "paths-unseen" not in codes(rareproof.estimate(model, "zva-safe", samples=10_000, rng=1))


def test_an_interval_that_the_exact_variance_refutes_is_warned_of():
    rates = [("ok", "a", "eps"), ("a", "ok", 1), ("a", "down", "eps"), ("ok", "down", "1000*eps^3")]
    model = rareproof.chain(rates, initial="ok", failed=["down"], eps=1e-3)
    starved = {"weights": [("ok", "a", 1), ("ok", "down", 1e-7), ("a", "ok", 1), ("a", "down", 1)]}
    assert codes(rareproof.estimate(model, starved, samples=10_000, rng=1)) == ["variance-unseen", "refuted"]
