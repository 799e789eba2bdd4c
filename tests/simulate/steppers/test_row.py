import random
from contextlib import suppress
from fractions import Fraction
from math import sqrt
from threading import Event

import mpmath
import pytest

from asymptotics.algebra.quantities import Quantity
from asymptotics.algebra.values import Values, Wide, wide
from asymptotics.errors import InapplicableError, InputError, LimitError
from asymptotics.markov.catalogue import Tuning, built_in
from asymptotics.markov.value_functions import ValueFunctions
from asymptotics.schemes.recipes import RECIPES
from asymptotics.schemes.scheme import original_row, sampled_row
from asymptotics.statespace.space import StateSpace
from simulate import limits
from simulate.estimators.gamma import CycleSampler, _cycles, markov_sampler
from simulate.program.space import Unsupported
from simulate.run import runner
from simulate.run.blocks import HaltedError, halt_flag, in_order
from simulate.run.runner import Stop, run
from simulate.run.streams import substream
from simulate.steppers.interface import UP
from simulate.steppers.row import layout
from simulate.steppers.row.engine import RowEngine
from tests.reference import EXPECTED, compiled
from tests.simulate.models import (
    UNNAMED_RECIPES,
    assert_near_exact,
    built,
    ladder,
    random_repairable,
    random_system,
    rules,
)
from tests.simulate.steppers.test_rules import random_model

MILLI = Fraction(1, 1000)
NAMES = [name for name in RECIPES if name != "crude" and not name.startswith("zero-variance")]
TUNED = Tuning(*(Quantity.of(Fraction(tenths, 10)) for tenths in (6, 7, 3)))


def scheme_on(model, name, tuning=None, always_listed=0):
    return built_in(name, ValueFunctions(StateSpace(model, always_listed)), tuning, UNNAMED_RECIPES.get(name))


def row_sampler(model, scheme, eps):
    return CycleSampler(RowEngine(model, scheme, eps))


def cached_rows(model, program, work):
    """{state: {target: (P′, P/P′)}} for every row that the cache holds."""
    words, rows = len(work.key), {}
    for at, node in enumerate(work.nodes[: work.counters["nodes"][0]]):
        if node["epoch"] != work.counters["epoch"][0]:
            continue
        digits = [
            [int(work.keys[n * words + v["word"]] >> v["shift"] & v["mask"]) for v in program.variables]
            for n in (at, layout.INITIAL)
        ]
        state = tuple(value + now - first for value, now, first in zip(model.initial, *digits, strict=True))
        targets, before, rows[state] = {move.rule: move.target for move in model.moves(state)}, 0.0, {}
        for entry in work.entries[node["row_start"] : node["row_end"]]:
            ratio = mpmath.ldexp(entry["ratio"], int(entry["ratio_power"]))
            rows[state][targets[entry["rule"]]], before = (entry["end"] - before, ratio), entry["end"]
    return rows


def analyzer_row(model, scheme, state, values):
    row = sampled_row(model, scheme, state, original_row(model, state))
    return {t.target: (wide(values(p)), wide(values(q))) for t, p, q in zip(*row, strict=True) if q}


def compare_rows(model, scheme, eps, most=6):
    """Draw some cycles, and hold the rows that they left against the analyzer's. Returns how many."""
    sampler, values = row_sampler(model, scheme, eps), Values(eps)
    with sampler.engine.stepper() as stepper:
        _, status = sampler._draw(_cycles, stepper, substream(1, 0), (20, 12, 20))
        if status != UP:
            with pytest.raises(InputError):
                sampler.engine.explain(stepper, status)
        rows = list(cached_rows(model, stepper.program, stepper.work).items())
    rows = rows[:1] + random.Random(0).sample(rows[1:], min(most, len(rows[1:])))
    for state, found in rows:
        expected = analyzer_row(model, scheme, state, values)
        assert found.keys() == expected.keys()
        for target, (original, sampled) in expected.items():
            assert found[target][0] == pytest.approx(float(sampled), rel=1e-10, abs=1e-15)
            assert abs(found[target][1] * sampled / original - 1) < 1e-10
    return len(rows)


@pytest.mark.parametrize("name", [*NAMES, *UNNAMED_RECIPES])
def test_rows_equal_the_analyzers_on_random_systems_and_repairable_rules(name):
    compared = 0
    for seed in range(30):
        model = (random_repairable if seed % 3 == 0 else random_system)(seed)
        eps = [Fraction(1, 10), MILLI, Fraction(1, 10**300), Fraction(1, 30)][seed % 4]
        with suppress(InapplicableError):
            compared += compare_rows(model, scheme_on(model, name, TUNED if seed % 5 == 0 else None), eps)
    assert compared > 15


@pytest.mark.parametrize("name", ["zva-safe", "zva-path", "dsfb", "bidsfb"])
def test_rows_equal_those_of_the_listed_model(name):
    for model in map(random_repairable, range(100, 106)):
        assert compare_rows(model, scheme_on(model, name, always_listed=10_000), Fraction(1, 10))


def test_rows_and_errors_equal_the_analyzers_on_rules_of_any_shape():
    compared = 0
    for seed in range(120):
        with suppress(InputError, Unsupported):  # Wrong in its initial state, or one for the table.
            model, _ = random_model(seed)
            compared += compare_rows(model, scheme_on(model, ("ifb", "bifb", "bfb")[seed % 3]), MILLI)
    assert compared > 100


@pytest.mark.parametrize("name", ["zva-series", "zva-types", "bsfbs", "idsfb"])
@pytest.mark.parametrize(("types", "count"), [(35, 2), (2, 300)])
def test_rows_equal_the_analyzers_with_long_keys_and_untabulated_rules(name, types, count):
    model = ladder(types, count, spares=2 if count == 2 else 4, repair="priority")
    assert compare_rows(model, scheme_on(model, name), MILLI, most=1) == 2


@pytest.mark.parametrize("name", ["zva-safe", "zva-series", "bsfb", "ifb"])
def test_draws_follow_the_rows(name):
    model, eps = ladder(2), Fraction(1, 30)
    scheme = scheme_on(model, name)
    rows = {
        state: [
            ("down" if model.is_failed(target) else target, float(p), float(q))
            for target, (p, q) in analyzer_row(model, scheme, state, Values(eps)).items()
        ]
        for state in [(a, b) for a in (3, 2, 1) for b in (3, 2, 1)]
    }
    assert_near_exact(run(row_sampler(model, scheme, eps), Stop(200_000), seed=2), rows)


@pytest.mark.parametrize(
    ("model", "eps", "name"),
    [("twenty_types", 1e-3, "zva-safe"), ("ladder_20", 1e-6, "zva-safe"), ("ladder_20", 1e-3, "zva-series")],
)
def test_models_too_large_to_list_meet_their_reference_values(model, eps, name):
    wanted = {"model": model, "measure": "gamma", "eps": eps}
    (gamma,) = (row["value"] for row in EXPECTED["values"] if wanted.items() <= row.items())
    sampler = markov_sampler(compiled(model), scheme_on(compiled(model), name), Fraction(str(eps)))
    assert isinstance(sampler.engine, RowEngine)
    one, three = (run(sampler, Stop(200_000), seed=1, threads=threads) for threads in (1, 3))
    assert one.tally == three.tally
    assert abs(one.mean / gamma - 1) < 4.5 * sqrt(0.11 / one.samples)
    assert one.variance / gamma**2 == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("name", ["zva-safe", "zva-path", "zva-types", "zva-series", "bsfb", "bdsfb"])
def test_a_cache_that_keeps_overflowing_gives_the_same_bits(name, monkeypatch):
    model = ladder(8)
    roomy = row_sampler(model, scheme_on(model, name), Fraction(1, 100))
    monkeypatch.setattr(limits, "CACHED_STATES", 700 if name in ("zva-safe", "zva-path") else 64)
    monkeypatch.setattr(limits, "CACHED_TRANSITIONS", 200)
    cramped = row_sampler(model, scheme_on(model, name), Fraction(1, 100))
    for index in range(3):
        assert cramped.run_block(1, index, 2000) == roomy.run_block(1, index, 2000)
    with cramped.engine.stepper() as stepper:
        assert stepper.work.counters["epoch"][0] > 10


@pytest.mark.parametrize("name", ["zva", "zva-safe", "zva-path", "zva-types", "zva-series", "bfb", "bsfb"])
def test_nothing_underflows(name):
    model = compiled("ladder_20")
    sampler = markov_sampler(model, scheme_on(model, name), Fraction(1, 10**300))
    result = run(sampler, Stop(300_000), seed=1)
    assert isinstance(sampler.engine, RowEngine)
    error = sqrt(result.variance / result.mean**2 / result.samples)
    assert abs(result.mean / Wide("398e-600") - 1) < 4.5 * error + 1e-12 < 0.6


def test_a_search_that_does_not_fit_names_the_limit(monkeypatch):
    model = compiled("twenty_types")
    for limit in ("CACHED_STATES", "ROW_WORK"):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 4096)
            with pytest.raises(LimitError, match=r"looks ahead .* 4,096"):
                run(row_sampler(model, scheme_on(model, "zva"), MILLI), Stop(10), seed=1)


def test_zva_types_refuses_a_state_only_if_it_can_fail_but_not_through_one_type():
    def system(rate_of_b):
        components = [
            {"name": "a", "count": 2, "failure_rate": "eps * (b == 2)", "repair_rate": "1"},
            {"name": "b", "count": 2, "failure_rate": rate_of_b, "repair_rate": "1"},
        ]
        return built(kind="system", components=components, up="a >= 1", repair="per-type")[0]

    harmless, refused = system("eps * (a == 2) * (b == 2)"), system("eps * (a == 1)")
    assert compare_rows(harmless, scheme_on(harmless, "zva-types"), MILLI) == 2
    with pytest.raises(InapplicableError, match="not through one type alone"):
        run(row_sampler(refused, scheme_on(refused, "zva-types"), MILLI), Stop(10), seed=1)


def test_a_block_of_slow_rows_halts_at_the_time_limit(monkeypatch):
    """Each step meets a new state, and no cycle ends."""
    monkeypatch.setattr(limits, "CYCLE_STEPS", 2**29)
    monkeypatch.setattr(runner, "_GRACE", 0.0)
    model, _ = rules({"n": (0, 0, None)}, [("true", "1", {"n": "n + 1"})], "n == -1")
    result = run(row_sampler(model, scheme_on(model, "ifb"), None), Stop(10, seconds=0.01), seed=1)
    assert result.samples == 0 and result.warnings[0].code == "time-limit"


def test_jobs_that_are_dropped_are_asked_to_halt():
    started, halted = Event(), Event()

    def job(index):
        if index == 0:
            return started.wait(30)
        started.set()
        while not halt_flag()[0]:
            halted.wait(0.001)
        halted.set()
        raise HaltedError

    results = in_order(job, range(2), threads=2)
    assert next(results) and not halted.is_set()
    results.close()
    assert halted.is_set()
