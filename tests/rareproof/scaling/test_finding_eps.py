import pickle
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareproof
from rareproof import InputError
from rareproof.model.compiling import compile_model
from rareproof.scaling.neighbours import neighbouring_verdicts
from tests.commandline import run
from tests.reference import ROOT
from tests.storm_oracle import our_chain

MODELS = ROOT / "examples" / "models"
QUICK = settings(derandomize=True, deadline=None, max_examples=60)
RATES = st.builds(
    lambda digits, power: Fraction(digits, 7 * 10**power), st.integers(1, 99), st.integers(0, 12)
)
EDGES = [(0, 1), (1, 0), (0, 2), (2, 0), (1, 2), (2, 1), (1, 3), (2, 3)]


def chain_of(rates, **keys):
    return rareproof.chain(
        [(*edge, rate) for edge, rate in zip(EDGES, rates, strict=True)], initial=0, failed=[3], **keys
    )


def orders(model):
    return (
        {name: rate.order for rate in model.scaling.rates for name in rate.names} if model.scaling else None
    )


def verdicts(model, scheme):
    return {name: found.verdict for name, found in rareproof.check(model, scheme).properties.items()}


@QUICK
@given(
    st.lists(RATES, min_size=8, max_size=8), st.sampled_from([3600, Fraction(1, 8760), Fraction(7, 10**9)])
)
def test_the_rates_are_exactly_the_users_and_the_unit_of_time_changes_no_order(rates, unit):
    model, in_other_units = chain_of(rates), chain_of([rate * unit for rate in rates])
    assert our_chain(model)[1] == {(str(a), str(b)): rate for (a, b), rate in zip(EDGES, rates, strict=True)}
    assert (model.eps, orders(model)) == (in_other_units.eps, orders(in_other_units))
    by_size = [rate.order for rate in model.scaling.rates] if model.scaling else []
    assert by_size == sorted(by_size)


@pytest.mark.parametrize(
    "name", ["system_1", "system_2", "system_3", "system_4", "fast_cycle", "half_orders"]
)
@pytest.mark.parametrize("eps", [Fraction(1, 10**4), Fraction(1, 10**6)])
def test_a_model_with_its_numbers_filled_in_gets_its_verdicts_back(name, eps):
    symbolic = rareproof.load(MODELS / f"{name}.toml", parameters={"eps": eps})
    initial, rates = our_chain(symbolic)
    failed = symbolic._definition["failed"]
    numeric = rareproof.chain([(*edge, rate) for edge, rate in rates.items()], initial=initial, failed=failed)
    for scheme in ("fb", "bfb"):
        assert verdicts(numeric, scheme) == verdicts(symbolic, scheme)


def test_a_fast_switch_over_does_not_make_repairs_rare():
    steps = [
        ("ok", "switching", 1e-5),
        ("switching", "spare", 3600),
        ("spare", "ok", 0.1),
        ("spare", "down", 1e-5),
    ]
    found = orders(rareproof.chain(steps, initial="ok", failed=["down"]))
    assert list(found.values()) == [0, 0, 1, 1]


def test_one_rule_can_hold_rates_of_several_orders():
    definition = {
        "variables": [{"name": "x", "initial": 0, "min": 0, "max": 300}],
        "rules": [
            {
                "name": "wear",
                "when": "x < 3",
                "rate": "(300 - x) * ((x == 0) * 1e-4 + (x > 0) * 1e-8)",
                "set": {"x": "x + 1"},
            },
            {"name": "mend", "when": "x > 0", "rate": "1 / (1 + x)", "set": {"x": "x - 1"}},
        ],
        "failed": "x == 3",
    }
    model = rareproof.rules(**definition)
    assert our_chain(model) == our_chain(compile_model({"kind": "rules", **definition}))
    assert (model.eps, rareproof.check(model, "bfb").gamma.order) == (Fraction(1, 10**4), 4)


def test_rates_of_one_magnitude_get_no_eps():
    assert rareproof.load(MODELS / "tandem.toml").eps is None
    model = chain_of([1, 2, 3, 4, 1, 2, 3, 4])
    assert model.scaling is None
    assert "not rare" in rareproof.check(model, "bfb").summary


def test_links_are_grouped_by_their_probabilities():
    model = rareproof.load(MODELS / "bridge_numeric.toml")
    assert [rate.order for rate in model.scaling.rates] == [0, 1, 1, 2]
    assert rareproof.exact(model).value == pytest.approx(
        rareproof.exact(compile_model(_plain(model))).value, rel=1e-14
    )


def _plain(model):
    return tomllib.loads(Path(model.source).read_text(encoding="utf-8"))


def test_a_scheme_that_copies_the_rates_is_judged_as_crude():
    rates = [1e-4, 1, 2e-4, 1, 1e-4, 1, 1e-4, 1e-8]
    copy = {"weights": [(*edge, rate) for edge, rate in zip(EDGES, rates, strict=True)]}
    even = {"weights": [(*edge, 0.3 if edge[1] else 0.05) for edge in EDGES]}
    model = chain_of(rates, schemes={"copy": copy, "even": even})
    assert verdicts(model, "copy") == verdicts(model, "crude")
    assert rareproof.exact(model, "copy").variance == pytest.approx(rareproof.exact(model, "crude").variance)
    assert model._definition["schemes"]["even"] == even


PLANT = """kind = "system"
repair = "per-type"
up = "a >= 1 and b >= 1"
parameters = { wear = 1e-4 }
components = [
  { name = "a", count = 3, failure_rate = "wear", repair_rate = 1 },
  { name = "b", count = 2, failure_rate = 1e-5, repair_rate = 0.5 },
]"""


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


@pytest.mark.parametrize(
    ("options", "eps", "expected"),
    [
        ([], 1e-4, ["0", "0", "1", "1"]),
        (["--set", "eps=0.01"], 0.01, ["0", "0", "2", "2"]),
        (["--order", "b=3/2"], 1e-4, ["0", "0", "1", "3/2"]),
        (["--order", "1e-5=2", "--order", "wear=0"], 1e-4, ["0", "0", "0", "2"]),
        (["--eps-constant", "wear"], 1e-4, ["0", "0", "1", "0"]),
    ],
)
def test_no_choice_of_the_users_changes_the_model_at_its_eps(plant, options, eps, expected):
    scaling = run("show", plant, *options, "--json").json["scaling"]
    assert (scaling["eps"], [rate["order"] for rate in scaling["rates"]]) == (eps, expected)
    for rate in scaling["rates"]:
        assert rate["coefficient"] * eps ** Fraction(rate["order"]) == pytest.approx(rate["value"])
    unscaled = rareproof.exact(compile_model(_plain(rareproof.load(plant)))).value
    assert run("exact", plant, *options, "--json").json["value"] == pytest.approx(unscaled, rel=1e-13)


def test_asking_for_another_eps_says_that_the_rates_are_not_the_users(plant):
    own, other = (run("exact", plant, "--eps", eps, "--json") for eps in ("1e-4", "1e-6"))
    assert not own.err
    assert "not for the model's own rates" in other.err
    for command in (rareproof.exact, rareproof.estimate, rareproof.check):
        assert "not for the model's own rates" in command(rareproof.load(plant), "bfb", eps=1e-6).notes[-1]
    assert other.json["value"] == pytest.approx(own.json["value"] / 100, rel=0.02)


def test_a_verdict_that_rests_on_the_grouping_is_pointed_out(plant):
    model = rareproof.load(plant)
    (sentence,) = neighbouring_verdicts(model, "fb")
    assert sentence.startswith("If 1e-5 (b) had order 2 instead of 1, bna would fail")
    assert verdicts(model, "fb")["bna"] == "holds"
    assert verdicts(rareproof.load(plant, orders={"b": 2}), "fb")["bna"] == "fails"
    assert neighbouring_verdicts(model, "bfb") == []
    assert run("check", plant, "--scheme", "fb", "--json").json["scaling"]["neighbours"] == [sentence]
    assert sentence in run("check", plant, "--scheme", "fb").text


def test_failures_that_are_never_repaired_are_pointed_out():
    steps = [("ok", "glitch", 1e-3), ("glitch", "ok", 1), ("ok", "worn", 1e-6), ("worn", "down", 1e-6)]
    result = rareproof.check(rareproof.chain(steps, initial="ok", failed=["down"]), "bfb")
    assert any("never repaired" in note for note in result.notes)


def test_a_constant_as_eps_warns_of_small_rates_that_stay_fixed(plant):
    assert "as small as" in rareproof.load(plant, eps_constant="wear").notes[0]


def test_the_record_survives_pickling(plant):
    model = rareproof.load(plant)
    assert pickle.loads(pickle.dumps(model)).scaling == model.scaling


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"orders": {"waer": 1}}, 'did you mean "wear"'),
        ({"orders": {"a": -1}}, "from 0 to"),
        ({"eps_constant": "mu"}, "unknown constant"),
        ({"eps_constant": "wear", "orders": {"a": 1}}, "neither --order"),
        ({"orders": {"a": 1}, "parameters": {"wear": "eps"}}, "written in eps"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(plant, options, cause):
    with pytest.raises(InputError, match=cause):
        rareproof.load(plant, **options)
