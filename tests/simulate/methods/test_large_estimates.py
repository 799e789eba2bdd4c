"""`estimate` on models too large to list: the default method, its warning, and the other measures."""

from fractions import Fraction
from math import comb, sqrt

import numpy as np
import pytest

import rareproof
from asymptotics.schemes.scheme import Crude
from rareproof.model.compiling import compile_model
from simulate.estimators import scores
from simulate.estimators.ratios import scored
from simulate.estimators.trace import Tracer
from simulate.methods.importance_sampling.choice import choose
from simulate.run.streams import substream
from simulate.steppers.row.engine import RowEngine
from simulate.steppers.table import TableEngine
from tests.reference import EXPECTED, MODELS
from tests.simulate.models import random_repairable, rules
from tests.simulate.steppers.test_row import scheme_on


def system(types, count, up, rate="eps"):
    components = [
        {"name": f"c{i}", "count": count, "failure_rate": rate, "repair_rate": "1"} for i in range(types)
    ]
    return compile_model({"kind": "system", "components": components, "up": up, "repair": "independent"})


def in_pairs(pairs):
    return system(2 * pairs, 2, " and ".join(f"(c{2 * i} > 0 or c{2 * i + 1} > 0)" for i in range(pairs)))


def with_total(types, most_failed):
    return system(types, 4, " + ".join(f"c{i}" for i in range(types)) + f" >= {4 * types - most_failed}")


def gamma_with_total(units, most_failed, eps):
    """The number of failed units is a birth-and-death chain."""
    return 1 / sum(1 / (comb(units - 1, k) * eps**k) for k in range(most_failed + 1))


def assert_near(result, value):
    low, high = result.interval
    assert abs(result.estimate - value) < 2.3 * (high - low) / 2 < 0.2 * value


@pytest.mark.parametrize(
    ("types", "eps", "method"), [(12, 1e-4, "zva-safe"), (40, 1e-5, "guided"), (12, 0.1, "exact")]
)
def test_the_default_suits_the_size_of_the_search_and_eps(types, eps, method):
    result = rareproof.estimate(with_total(types, 6), eps=str(eps), samples=50_000, rng=1)
    assert result.method == method and not result.warnings
    assert_near(result, gamma_with_total(4 * types, 6, eps))


def test_modules_in_series_need_no_search():
    model = in_pairs(30)
    result = rareproof.estimate(model, eps="1e-7", samples=50_000, rng=1)
    assert (
        result.method == choose(model._analyzer, None, None)[0].name == "zva-series" and not result.warnings
    )
    assert_near(result, 1e-21)  # Three more of a pair's four units fail, with chances 3ε, 2ε/2 and ε/3.


def test_failures_that_overlap_get_a_warning(unsolvable):
    model = rareproof.load(MODELS / "ladder_20.toml")

    def codes(method, eps):
        return [each.code for each in rareproof.estimate(model, method, eps=eps, samples=999, rng=1).warnings]

    assert codes(None, "1e-3") == codes("zva-series", "2e-3") == []
    assert "not-rare" in codes("zva-safe", "2e-3") and "not-rare" in codes("zva-series", "4e-3")
    assert "not-rare" not in codes("crude", "4e-3")


@pytest.mark.parametrize("method", [None, "zva", "bsfbs"])
@pytest.mark.parametrize("measure", ["mttf", "unreliability"])
def test_measures_meet_their_reference_values(measure, method):
    wanted = {"model": "ladder_20", "measure": measure, "eps": 1e-6}
    (row,) = (row for row in EXPECTED["values"] if wanted.items() <= row.items())
    model, options = rareproof.load(MODELS / "ladder_20.toml"), {"measure": measure, "time": row.get("time")}
    one, two = (
        rareproof.estimate(model, method, eps="1e-6", samples=200_000, rng=1, threads=threads, **options)
        for threads in (1, 2)
    )
    assert one.estimate == two.estimate
    assert_near(one, row["value"])


@pytest.mark.parametrize("method", [None, "zva-path", "bidsfb"])
def test_unavailability_meets_its_product_form(method):
    down = 0.001 / 1.001
    exact = sum(comb(48, k) * down**k * (1 - down) ** (48 - k) for k in range(5, 49))
    model = with_total(12, 4)
    assert_near(
        rareproof.estimate(model, method, eps="0.001", measure="unavailability", samples=100_000, rng=1),
        exact,
    )


@pytest.mark.parametrize("seed", range(6))
def test_down_times_equal_those_from_a_table(seed):
    model, eps, cycles = random_repairable(seed), Fraction(1, 30), 40_000
    scheme = scheme_on(model, "zva-safe")
    first, second = (
        scored(Tracer(engine).traces(substream(1, 0), cycles), cycles, scores.times_down, 1, 1.0)
        for engine in (
            RowEngine(model, scheme, eps, True, True),
            TableEngine(model, scheme, eps, True, Crude()),
        )
    )
    error = sqrt(first.products[0, 0] + second.products[0, 0]) / cycles
    assert abs(first.means[0] - second.means[0]) < 4.5 * error < 0.1 * first.means[0]


def test_a_state_with_no_way_out_has_an_infinite_stay():
    model, _ = rules({"n": (0, 0, 3)}, [("n < 2", "4", {"n": "n + 1"})], "n == 3")
    (trace,) = Tracer(RowEngine(model, scheme_on(model, "ifb"), None, True)).traces(substream(1, 0), 1)
    assert trace.steps["stay"].tolist() == [0, 0.25, np.inf]
