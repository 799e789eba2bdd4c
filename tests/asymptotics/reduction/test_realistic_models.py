"""`exact` and `solve_quickly` on the realistic models."""

import pytest

import rareproof
from asymptotics.analyzer.markov import MarkovAnalyzer
from asymptotics.analyzer.measures import Gamma, Unavailability
from rareproof.model.compiling import analyzer_of, chosen_eps
from tests.reference import REALISTIC_VALUES, realistic

#: These take seconds. Smaller models test the same routes.
SLOW = ("priority", "unavailability"), ("priority", "unreliability"), ("queue_servers", "unreliability")
#: Each model has two measures, in turn.
CASES = [
    case
    for at, case in enumerate(REALISTIC_VALUES)
    if (at + at // 4) % 2 and (case["model"], case["measure"]) not in SLOW
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['model']}-{case['measure']}")
def test_exact_gives_the_value(case):
    found = rareproof.exact(realistic(case["model"]), measure=case["measure"], time=case.get("time"))
    assert found.value == pytest.approx(case["value"], rel=1e-4, abs=0)


def quickly(name, measure, reduces=True):
    model = realistic(name)
    analyzer = MarkovAnalyzer(analyzer_of(model).compiled)
    analyzer.reduces = reduces
    return analyzer.solve_quickly(measure, chosen_eps(model, None))


def test_a_small_part_gives_quick_bounds():
    found = quickly("priority", Gamma())
    assert found.lower < 8.04075e-6 and found.upper > 8.04065e-6 and found.agree(0.01)


def test_without_reduction_a_large_model_has_no_quick_answer():
    assert float(quickly("fleet18", Gamma()).middle) == pytest.approx(0.21149, rel=1e-4)
    assert quickly("fleet18", Gamma(), reduces=False) is None
    assert quickly("classic", Unavailability(), reduces=False) is None
