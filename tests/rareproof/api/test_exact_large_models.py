"""`exact` and the studies on models that are listed on arrays, or are too large even for that."""

from fractions import Fraction

import pytest

import rareproof
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.errors import LimitError
from asymptotics.explicit import explorer, limits
from rareproof.model.schemes import study
from tests.commandline import run
from tests.reference import EXPECTED, load, model_path


@pytest.fixture(autouse=True)
def without_reduction(monkeypatch):
    monkeypatch.setattr(MarkovAnalyzer, "reduces", False)


def reference(name, measure, eps):
    cases = EXPECTED["values"]
    return next(c for c in cases if (c["model"], c["measure"], c.get("eps")) == (name, measure, eps))


def assert_matches(model, name, measure, eps):
    case = reference(name, measure, eps)
    result = rareproof.exact(model, eps=eps, measure=measure, time=case.get("time"))
    lower, upper = result.bounds
    assert result.value == pytest.approx(case["value"], rel=1e-8, abs=0)
    assert lower < result.value < upper
    assert lower * (1 - 1e-9) < case["value"] < upper * (1 + 1e-9)


def ladder(types, **keys):
    components = [
        {"name": f"c{i}", "count": 3, "failure_rate": "eps", "repair_rate": 1} for i in range(types)
    ]
    up = " and ".join(f"c{i} > 0" for i in range(types))
    return rareproof.system(components, up=up, **{"repair": "per-type", **keys})


def test_half_a_million_states_give_the_reference_values():
    model = load("ladder_12")
    for measure in ("gamma", "mttf", "unreliability"):
        assert_matches(model, "ladder_12", measure, 0.001)


@pytest.mark.parametrize("measure", ["gamma", "mttf", "unreliability"])
@pytest.mark.parametrize(("name", "eps"), [("ladder_12", 0.001), ("ladder_20", 1e-6)])
def test_modules_in_series_give_them_too(name, eps, measure, monkeypatch):
    monkeypatch.setattr(MarkovAnalyzer, "reduces", True)
    case = reference(name, measure, eps)
    result = rareproof.exact(load(name), eps=eps, measure=measure, time=case.get("time"))
    assert result.value == pytest.approx(case["value"], rel=1e-9, abs=0)


def test_twenty_types_has_the_published_variances():
    model = load("twenty_types")
    for bias, variance in ((0.5, 7.793e-18), (0.8, 4.727e-19)):
        result = rareproof.exact(model, "bfb", eps=0.001, bias=bias)
        assert result.value == pytest.approx(2.965756958e-11, rel=1e-6, abs=0)
        assert result.variance == pytest.approx(variance, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("name", "measure", "eps"),
    [
        *(("ladder_20", measure, 1e-6) for measure in ("gamma", "mttf", "unreliability")),
        ("tandem", "gamma", None),
    ],
)
def test_beyond_the_limit_close_bounds_give_the_value(name, measure, eps):
    assert_matches(load(name), name, measure, eps)


def test_bounds_that_are_far_apart_give_no_value(monkeypatch):
    monkeypatch.setattr(limits, "PART_STATES", 700)
    arguments = "exact", model_path("ladder_20"), "--eps", "0.001"
    found = run(*arguments, "--json").json
    assert found["value"] is None and found["log10"] is None
    assert found["bounds"][0] < reference("ladder_20", "gamma", 0.001)["value"] < found["bounds"][1]
    words = run(*arguments).out.split()
    assert words[:3] == ["γ", "is", "between"]
    assert float(words[3]) <= found["bounds"][0] and float(words[5]) >= found["bounds"][1]


def test_an_mttf_without_an_upper_bound_is_given_as_at_least():
    result = rareproof.exact(load("tandem"), measure="mttf")
    assert result.to_dict()["bounds"] == [result.bounds[0], None]
    assert result.value is None and "at least 2.147" in str(result)


def test_bounds_below_the_range_of_floats_stay_valid():
    result = rareproof.exact(ladder(20), eps="1e-200")
    assert result.bounds[0] == 0 < result.bounds[1]
    assert result.log10_bounds == pytest.approx([-400 + 0.30102999566] * 2, abs=1e-9)
    assert "= 2e-400 " in str(result)


def test_a_small_model_has_no_bounds():
    assert rareproof.exact(load("system_1"), eps=0.01).bounds is None


@pytest.mark.parametrize("name", ["ladder_20", "tandem"])
@pytest.mark.parametrize("value", ["gamma", "variance", "cost"])
def test_a_study_refuses_a_model_beyond_the_limit_without_listing_it(name, value, monkeypatch):
    monkeypatch.delattr(explorer, "ArrayExplorer")
    with pytest.raises(LimitError, match="more than 2,000,000 up states"):
        getattr(study(load(name), "bfb"), value)(Fraction(1, 1000))


def test_a_scheme_with_no_explicit_form_is_listed_if_it_can_be_and_otherwise_refused():
    def unchanged(state, transitions):
        return None

    result = rareproof.exact(ladder(7), unchanged, eps=0.01)
    assert result.variance == pytest.approx(result.value * (1 - result.value), rel=1e-9)
    with pytest.raises(LimitError, match='"unchanged" has exact values only up to 50,000'):
        rareproof.exact(ladder(10), unchanged, eps=0.01)


def test_a_biased_scheme_is_reported_on_a_large_model():
    model = ladder(10, schemes={"blind": {"rules": {"c0 fails": "0"}}})
    result = rareproof.exact(model, "blind", eps=0.001)
    assert "biased" in result.notes[0] and result.relative_error is None


def test_priority_repair_has_its_unavailability_on_arrays():
    # The first type is served as if it were alone.
    components = [{"name": f"c{i}", "count": 3, "failure_rate": "eps", "repair_rate": 1} for i in range(7)]
    model = rareproof.system(components, up="c0 > 0", repair="priority")
    result = rareproof.exact(model, eps=0.01, measure="unavailability")
    weights = [1, 0.03, 0.03 * 0.02, 0.03 * 0.02 * 0.01]
    assert result.bounds[0] < weights[3] / sum(weights) < result.bounds[1]
