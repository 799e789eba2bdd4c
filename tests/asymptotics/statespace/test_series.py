from fractions import Fraction
from functools import cache

import pytest

import rareproof
from asymptotics.algebra.values import Values
from asymptotics.errors import InapplicableError
from asymptotics.markov.analysis import Analysis
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.statespace.series import series_approximation
from asymptotics.statespace.space import StateSpace
from rareproof.model.compiling import compile_model
from tests.reference import compiled
from tests.simulate.models import ladder, random_repairable, random_system, rules


@cache
def models_in_series():
    models = [*map(random_system, range(40)), *map(random_repairable, range(40))]
    models = [model for model in models if not any("sqrt" in rule.rate.text for rule in model.rules)]
    return [
        (model, series)
        for model in models
        if StateSpace(model).fits(45) and (series := series_approximation(model))
    ]


def test_the_approximation_has_the_order_of_the_chance_of_failure_in_every_state():
    found = models_in_series()
    assert sum(any(len(module.strides) > 1 for module in series.modules) for _, series in found) > 10
    for model, series in found:
        space = StateSpace(model)
        paths = ValueFunctions(space).least_order_paths
        for state in space.graph().states:
            assert bool(series(state)) == bool(paths(state)) and series(state).order == paths(state).order


def test_a_search_finds_the_variance_that_listing_does():
    for model, _ in models_in_series()[::2]:
        listed, searched = (StateSpace(model, always_listed) for always_listed in (1500, 0))
        terms = [
            Analysis(space, built_in("zva-series", ValueFunctions(space), Tuning())).variance
            for space in (listed, searched)
        ]
        assert terms[0] == terms[1]


def test_one_type_has_the_closed_form_of_a_birth_and_death_chain():
    """From one unit down, h = 1/(1 + 1/2ε + 1/2ε²), t = 1 and Φ = 3ε·h."""
    eps = Fraction(1, 10)
    chance = 1 / (1 + 1 / (2 * eps) + 1 / (2 * eps**2))
    assert float(Values(eps)(series_approximation(ladder(1))((2,)))) == pytest.approx(chance * (1 + 3 * eps))


def test_a_repair_that_opens_a_shorter_path_is_refused():
    listed = [("n == 0", "eps", {"n": "2"}), ("n == 2", "eps^5", {"n": "3"}), ("n == 1", "eps", {"n": "3"})]
    model, _ = rules({"n": (0, 0, 3)}, [*listed, ("n > 0", "1", {"n": "n - 1"})], "n == 3")
    assert series_approximation(model) is None


def test_a_module_that_is_too_large_is_refused():
    with pytest.raises(InapplicableError, match="modules in series"):
        built_in("zva-series", ValueFunctions(StateSpace(compiled("twenty_types"))), Tuning())


def test_the_variance_stays_finite_where_that_of_zva_safe_does_not():
    components = [
        {"name": f"c{i}", "count": 3, "failure_rate": f"{1 + 2 * i}*eps", "repair_rate": "1"}
        for i in range(3)
    ]
    model = compile_model(
        {
            "kind": "system",
            "components": components,
            "up": "c0 > 0 and c1 > 0 and c2 > 0",
            "repair": "per-type",
        }
    )
    series, safe = (rareproof.exact(model, eps="0.04", scheme=name) for name in ("zva-series", "zva-safe"))
    assert series.variance < series.value**2 / 2 and safe.variance == "infinite"
