import dataclasses
import json
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy

import rareproof
from rareproof import eps, testing
from tests.commandline import run
from tests.reference import load, model_path


def codes(result):
    return [warning.code for warning in result.warnings]


def test_models_are_built_from_numbers_text_and_sympy():
    rates = [("ok", "a", eps), ("a", "ok", Fraction(1, 2)), ("a", "down", 0.1 * (1 - sympy.exp(-eps)))]
    model = rareproof.chain(rates, initial="ok", failed=["down"])
    assert rareproof.check(model, "bfb").gamma.expression == eps / 5
    assert rareproof.check(pickle.loads(pickle.dumps(model)), "bfb").gamma.expression == eps / 5


def test_a_networkx_graph_is_a_network():
    model = rareproof.network(nx.cycle_graph(4), terminals=[0, 2], link_failure=eps)
    assert rareproof.check(model, "disjoint-paths").gamma.expression == 4 * eps**2
    with pytest.raises(rareproof.InputError, match="directed"):
        rareproof.network(nx.DiGraph([(0, 1)]), terminals=[0, 1], link_failure=eps)


def test_a_scheme_can_be_a_function_or_weights_for_rules():
    def by_hand(state, transitions):
        if state["down"]:
            return [4 if each.is_failure else 1 for each in transitions]
        return None

    model = load("spares")
    expected = rareproof.check(model, "fb").variance
    assert rareproof.check(model, by_hand).variance == expected
    assert rareproof.check(model, {"rules": {"failure": "4 + 0*down"}}).variance == expected
    with pytest.raises(rareproof.InputError, match=r"down=0.*list of 1 weights"):
        rareproof.check(model, lambda state, transitions: [1, 2, 3])


def test_results_are_frozen_and_print_as_text_html_and_json():
    model = rareproof.chain(
        [("<b>", "x", eps), ("x", "<b>", 1), ("x", "y", eps)], initial="<b>", failed=["y"]
    )
    result = rareproof.check(model, "crude", eps=0.01)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.gamma = None
    assert "do not trust it" in repr(result).splitlines()[0]
    assert "<b>" not in result._repr_html_()
    assert json.loads(json.dumps(result.to_dict()))["at"]["relative_error"] == pytest.approx(10)
    assert result.at.replications == pytest.approx(1.96**2 * 1e6, rel=1e-4)


def test_require_sets_the_exit_status():
    assert run("check", model_path("system_2"), "--scheme", "fb", "--require", "bre").code == 0
    outcome = run("check", model_path("system_2"), "--scheme", "fb", "--require", "bre,bna", "--json")
    assert outcome.code == 1 and "bna" in outcome.err and outcome.json["format"] == 1


def test_bounded_error_does_not_hide_an_infinite_variance_at_the_users_eps():
    result = rareproof.check(load("three_types"), "bfb", eps=0.3)
    assert result.properties["bre"].holds and result.at.variance == "infinite"
    assert result.summary.startswith("do not trust it at ε = 0.3")
    assert "infinite-variance" in codes(rareproof.estimate(load("three_types"), "bfb", eps=0.3, samples=100))


def test_hypotheses_name_what_breaks_them():
    def broken(name, scheme):
        return {each.name for each in rareproof.check(load(name), scheme).hypotheses if not each.holds}

    assert broken("system_1", "bfb") == set()
    assert broken("system_1", "crude") == broken("half_orders", "bfb") == {"class_I"}
    assert broken("mm1b", "swap") == {"class_H", "class_I"}
    assert broken("leaky_cycle", "bfb") == {"no_likely_cycle"}
    assert "repair_everywhere" in broken("deferred_repair", "bfb")


def test_a_slow_cycle_costs_efficiency_but_not_accuracy():
    properties = rareproof.check(load("fast_cycle"), "zva-safe").properties
    assert properties["bre"].holds and properties["breff"].witness.cycle == ("a", "b", "a")


def test_path_sets_mark_the_path_that_breaks_a_condition():
    listed = rareproof.path_sets(load("system_1"), "fb")
    assert listed.complete and len(listed.delta(2)) == 3
    (path,) = listed.delta(2, 1)
    assert path.states == ("2,2", "1,2", "0,2") and not any(path.conditions.values())
    assert not rareproof.path_sets(load("leaky_cycle"), "bfb").complete
    assert "2,2 → 1,2 → 0,2" in run("paths", model_path("system_1"), "--scheme", "fb").text


def test_assertions_for_users_show_the_witness():
    model = load("system_1")
    testing.assert_holds(model, "bfb", "bre", "bna")
    testing.assert_fails(model, "fb", "bre")
    testing.assert_relative_error(model, "bfb", at_most=1.4, eps=1e-4)
    with pytest.raises(AssertionError, match="witness: path 2,2 → 1,2 → 0,2"):
        testing.assert_holds(model, "fb", "bre")
    with pytest.raises(AssertionError, match="2,2 → 1,2 → 0,2"):
        testing.assert_relative_error(model, "fb", at_most=1.4, eps=1e-4)
    with pytest.raises(AssertionError, match="undecided"):
        testing.assert_holds(load("leaky_cycle"), "bfb", "mean_well_estimated")


@pytest.mark.parametrize(
    ("name", "scheme", "expected"),
    [
        ("system_1", "fb", {"no-bre", "paths-unseen"}),
        ("own_schemes", "blind", {"biased"}),
        ("fast_cycle", "bfb", {"infinite-variance"}),
        ("system_1", "crude", {"no-bre", "paths-unseen", "no-hits"}),
    ],
)
def test_estimate_warns_of_what_the_sample_cannot_show(name, scheme, expected):
    result = rareproof.estimate(load(name), scheme, eps=1e-6, samples=10_000, rng=1)
    assert expected <= set(codes(result))
    assert "→" in result.warnings[0].message and result.interval != (0, 0)


def test_a_sound_run_has_no_warning_and_is_fixed_by_its_seed():
    def once(rng, threads):
        return rareproof.estimate(load("system_1"), "bfb", eps=1e-6, rel_error=0.01, rng=rng, threads=threads)

    first = once(np.random.default_rng(5), 1)
    assert not first.warnings and first.interval[1] - first.estimate <= 0.01 * first.estimate
    assert once(first.seed, 2).estimate == first.estimate != once(first.seed + 1, 1).estimate


@pytest.mark.parametrize("name", ["system_1", "leaky_cycle", "deferred_repair", "own_schemes"])
def test_the_default_method_is_proved_sound_and_is_what_compare_recommends(name):
    model = load(name)
    result, table = rareproof.estimate(model, eps=1e-3, samples=1000), rareproof.compare(model, eps=1e-3)
    testing.assert_holds(model, result.method, "bre", "bna")
    assert result.choice and table.recommended == result.method


def test_compare_agrees_with_check_and_says_what_it_left_out(tmp_path):
    model = load("own_schemes")
    found = run(
        "compare", model_path("own_schemes"), "--eps", 0.01, "--plot", tmp_path / "c.svg", "--json"
    ).json
    rows = {row["scheme"]: row for row in found["schemes"]}
    assert rows["bfb"]["relative_error"] == rareproof.exact(model, "bfb", eps=0.01).relative_error
    assert (
        rows["starved"]["relative_error"] == "infinite" and rows["blind"]["verdicts"]["unbiased"] == "fails"
    )
    assert rows["crude"]["cost"] == pytest.approx(2.02, abs=0.001)
    assert "component types" in found["skipped"]["sfb"]
    assert "<svg" in (tmp_path / "c.svg").read_text()


def test_require_cannot_pass_by_accident():
    options = model_path("three_types"), "--scheme", "bfb"
    assert run("check", *options, "--require=").code == 2
    assert run("check", *options, "--require", "finite_variance", "--eps", 0.01).code == 0
    assert run("check", *options, "--require", "finite_variance", "--eps", 0.3).code == 1


def test_a_certificate_never_replaces_its_model(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(text := model_path("system_1").read_text())
    assert run("check", path, "--scheme", "bfb", "--certificate", path).code == 2
    assert path.read_text() == text
